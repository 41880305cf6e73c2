package bench

import (
	"context"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/gofiber/fiber/v3"
	"github.com/stretchr/testify/require"

	"github.com/shallot/shallot/config"
	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/di"
	"github.com/shallot/shallot/middleware"
)

// TestMain lets the test binary stand in for a Go server, so that each has a
// process, and so a CPU time, of its own.
func TestMain(m *testing.M) {
	name, addr := os.Getenv("BENCH_SERVER"), os.Getenv("BENCH_ADDR")
	if name == "" {
		os.Exit(m.Run())
	}
	fmt.Fprintln(os.Stderr, serveAs(name, addr))
	os.Exit(1)
}

func serveAs(name, addr string) error {
	switch name {
	case "net-http":
		return http.ListenAndServe(addr, http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { writeText(w, "child-42") }))
	case "gin":
		return http.ListenAndServe(addr, newGin(nil, restRoutes(), nil))
	case "echo":
		return http.ListenAndServe(addr, newEcho(nil, restRoutes(), nil))
	case "fiber":
		app := fiber.New()
		for _, r := range restRoutes() {
			name := r.param()
			app.Add([]string{r.method}, r.path, func(c fiber.Ctx) error { return c.SendString(c.Params(name)) })
		}
		return app.Listen(addr, fiber.ListenConfig{DisableStartupMessage: true})
	}
	routes := os.Getenv("BENCH_ROUTES")
	cfg, _ := config.Parse("bench.yaml", fmt.Appendf(nil, "servers: {http: {addr: '%s'}}\nroutes: {http: [%s]}", addr, routes))
	c := di.New()
	c.Provide(slog.New(slog.DiscardHandler))
	middleware.Register(c)
	app := core.New(cfg, c)
	if routes == "" {
		shallotApp(app, restRoutes(), nil)
	}
	return app.Run(context.Background())
}

// process is a server on loopback.
type process struct {
	name, url string
	pid       int
}

func freeAddr(b *testing.B) string {
	l, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(b, err)
	require.NoError(b, l.Close())
	return l.Addr().String()
}

func launch(b *testing.B, name, addr string, cmd *exec.Cmd) process {
	if cmd.Err != nil {
		b.Skip(cmd.Err)
	}
	require.NoError(b, cmd.Start())
	b.Cleanup(func() {
		_ = cmd.Process.Signal(syscall.SIGTERM)
		_ = cmd.Wait()
	})
	require.Eventually(b, func() bool {
		conn, err := net.Dial("tcp", addr)
		return err == nil && conn.Close() == nil
	}, 20*time.Second, 20*time.Millisecond, "%s didn't start", name)
	return process{name, "http://" + addr, cmd.Process.Pid}
}

func goServer(b *testing.B, name, routes string) process {
	cmd, addr := exec.Command(os.Args[0]), freeAddr(b)
	cmd.Env = append(cmd.Environ(), "BENCH_SERVER="+name, "BENCH_ADDR="+addr, "BENCH_ROUTES="+routes)
	return launch(b, name, addr, cmd)
}

func writeFile(b *testing.B, dir, name, text string) string {
	file := filepath.Join(dir, name)
	require.NoError(b, os.WriteFile(file, []byte(text), 0o600))
	return file
}

func caddy(b *testing.B, directives string) process {
	dir, addr := b.TempDir(), freeAddr(b)
	file := writeFile(b, dir, "Caddyfile", fmt.Sprintf("{\nadmin off\nauto_https off\npersist_config off\n}\nhttp://%s {\nbind 127.0.0.1\n%s\n}\n", addr, directives))
	cmd := exec.Command("caddy", "run", "--config", file)
	cmd.Env = append(cmd.Environ(), "XDG_DATA_HOME="+dir, "XDG_CONFIG_HOME="+dir)
	return launch(b, "caddy", addr, cmd)
}

// nginx runs as one process, so that all of its time is counted.
func nginx(b *testing.B, upstream, location string) process {
	dir, addr := b.TempDir(), freeAddr(b)
	file := writeFile(b, dir, "nginx.conf", fmt.Sprintf(`daemon off; master_process off; pid nginx.pid; events {}
http {
  access_log off; sendfile on; keepalive_requests 1000000; proxy_temp_path .; client_body_temp_path .;
  fastcgi_temp_path .; uwsgi_temp_path .; scgi_temp_path .; %s
  server { listen %s; location / { %s } }
}`, upstream, addr, location))
	return launch(b, "nginx", addr, exec.Command("nginx", "-p", dir, "-e", "stderr", "-c", file))
}

// cpu returns the time that the process has run for, from Linux's /proc.
func (p process) cpu(b *testing.B) time.Duration {
	stat, err := os.ReadFile(fmt.Sprintf("/proc/%d/stat", p.pid))
	require.NoError(b, err)
	var user, system time.Duration
	_, err = fmt.Sscan(strings.Join(strings.Fields(string(stat))[13:15], " "), &user, &system)
	require.NoError(b, err)
	return (user + system) * 10 * time.Millisecond
}

const loadTime = 2 * time.Second

// load returns how many requests wrk had answered in loadTime.
func load(b *testing.B, url string) float64 {
	cmd := exec.Command("wrk", "-t1", "-c32", "-d"+loadTime.String(), url)
	if cmd.Err != nil {
		b.Skip(cmd.Err)
	}
	out, err := cmd.CombinedOutput()
	require.NoError(b, err, "%s", out)
	require.NotRegexp(b, "Non-2xx|Socket errors", string(out))
	found := regexp.MustCompile(`(\d+) requests in`).FindSubmatch(out)
	require.NotNil(b, found, "%s", out)
	count, err := strconv.ParseFloat(string(found[1]), 64)
	require.NoError(b, err)
	return count
}

// contest loads each server in turn, once all have answered path with want.
func contest(b *testing.B, path, want string, servers ...process) (rates, costs results) {
	for _, s := range servers {
		res, err := http.Get(s.url + path)
		require.NoError(b, err)
		body, err := io.ReadAll(res.Body)
		require.NoError(b, err)
		require.NoError(b, res.Body.Close())
		require.True(b, string(body) == want, "%s answered %.100s", s.name, body)
	}
	rates, costs = results{}, results{}
	for round := 0; b.Loop(); round++ {
		for i := range servers {
			s := servers[(round+i)%len(servers)]
			before, count := s.cpu(b), load(b, s.url+path)
			rates[s.name] = append(rates[s.name], count/loadTime.Seconds())
			costs[s.name] = append(costs[s.name], float64((s.cpu(b)-before).Microseconds())/count)
		}
	}
	costs.report(b, "cpu-µs")
	return rates, costs
}

// BenchmarkLoopback serves the whole table. The net/http handler does no routing at all.
func BenchmarkLoopback(b *testing.B) {
	var servers []process
	for _, name := range []string{"shallot", "net-http", "gin", "echo", "fiber"} {
		servers = append(servers, goServer(b, name, ""))
	}
	rates, _ := contest(b, "/orders/id-42/items/child-42", "child-42", servers...)
	rates.report(b, "req/s")
	b.ReportMetric(rates.ratio("shallot", "net-http"), "x-net-http")
	b.ReportMetric(rates.ratio("shallot", "fiber"), "x-fiber")
}

func BenchmarkProxy(b *testing.B) {
	for _, kilobytes := range []int{1, 200} {
		b.Run(fmt.Sprint(kilobytes, "kB"), func(b *testing.B) {
			dir, body := b.TempDir(), strings.Repeat("0123456789", 100*kilobytes)
			writeFile(b, dir, "answer.txt", body)
			upstream := nginx(b, "", "root "+dir+";").url
			_, costs := contest(b, "/answer.txt", body,
				goServer(b, "shallot", "{path: /*, handler: {use: proxy, with: {to: '"+upstream+"'}}}"),
				caddy(b, "reverse_proxy "+upstream),
				nginx(b, "upstream up { server "+strings.TrimPrefix(upstream, "http://")+"; keepalive 64; keepalive_requests 1000000; }",
					`proxy_pass http://up; proxy_http_version 1.1; proxy_set_header Connection ""; proxy_max_temp_file_size 0;`))
			b.ReportMetric(costs.ratio("shallot", "caddy"), "x-caddy")
		})
	}
}

func BenchmarkStatic(b *testing.B) {
	dir, body := b.TempDir(), strings.Repeat("0123456789", 2000)
	writeFile(b, dir, "file.txt", body)
	_, costs := contest(b, "/file.txt", body,
		goServer(b, "shallot", "{path: /*, handler: {use: static, with: {dir: '"+dir+"'}}}"),
		caddy(b, "root * "+dir+"\nfile_server"),
		nginx(b, "", "root "+dir+";"))
	b.ReportMetric(costs.ratio("shallot", "caddy"), "x-caddy")
}

//go:build unix

package commands_test

import (
	"bytes"
	"context"
	"io"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/shallot/shallot/tests/internal/rig"
)

// binary is the path of a built shallot.
type binary string

func TestBinary(t *testing.T) {
	b := binary(filepath.Join(t.TempDir(), "shallot"))
	out, err := exec.Command("go", "build", "-o", string(b), "../../cmd/shallot").CombinedOutput()
	require.NoError(t, err, string(out))

	t.Run("finds the configuration or says that there is none", b.findsConfiguration)
	t.Run("has every built-in and command", b.hasEverything)
	t.Run("refuses a port in use", b.refusesPortInUse)
	t.Run("reloads on SIGHUP and survives a bad configuration", b.reloadsOnHangup)
	t.Run("watches across an editor's rename", b.watches)
	t.Run("finishes a request after SIGTERM", b.drains)
	t.Run("stops waiting at a second signal", b.stopsWaiting)
	t.Run("colours only a terminal", b.coloursOnlyATerminal)
}

func (b binary) command(t *testing.T, dir string, args ...string) *exec.Cmd {
	ctx, cancel := context.WithTimeout(t.Context(), 3*rig.Patience)
	t.Cleanup(cancel)
	cmd := exec.CommandContext(ctx, string(b), args...)
	cmd.Dir = dir
	return cmd
}

func (b binary) run(t *testing.T, dir string, args ...string) result {
	var stdout, stderr bytes.Buffer
	cmd := b.command(t, dir, args...)
	cmd.Stdout, cmd.Stderr = &stdout, &stderr
	_ = cmd.Run()
	return result{cmd.ProcessState.ExitCode(), stdout.String(), stderr.String()}
}

// process is a running serve command.
type process struct {
	*rig.Server
	t    *testing.T
	cmd  *exec.Cmd
	log  *rig.Log
	file string
}

func (b binary) serve(t *testing.T, yaml string, flags ...string) *process {
	p := &process{t: t, log: new(rig.Log), file: write(t, yaml)}
	p.cmd = b.command(t, filepath.Dir(p.file), append([]string{"serve"}, flags...)...)
	p.cmd.Stderr = p.log
	require.NoError(t, p.cmd.Start())
	t.Cleanup(func() { _ = p.cmd.Wait() }) // the test's context has ended it by then
	p.Server = rig.At(t, p.await(`listening.* url=(\S+) `)[1])
	return p
}

func (p *process) await(pattern string) []string {
	p.t.Helper()
	re := regexp.MustCompile(pattern)
	require.EventuallyWithT(p.t, func(t *assert.CollectT) { assert.Regexp(t, re, p.log.String()) }, rig.Patience, 10*time.Millisecond)
	return re.FindStringSubmatch(p.log.String())
}

func (p *process) signal(s os.Signal) { require.NoError(p.t, p.cmd.Process.Signal(s)) }

func (p *process) exitCode() int {
	_ = p.cmd.Wait()
	return p.cmd.ProcessState.ExitCode()
}

const onFreePort = "servers: {http: {addr: '127.0.0.1:0', shutdown_timeout: 10m}}\n"

func saying(text string) string {
	return onFreePort + "routes: {http: [{path: /, handler: {use: respond, with: {body: " + text + "}}}]}\n"
}

func (b binary) findsConfiguration(t *testing.T) {
	dir := t.TempDir()
	assert.Equal(t, result{1, "", "no configuration: there is no ./config or ./shallot.yaml here (give one with -c PATH)\n"}, b.run(t, dir, "check"))

	require.NoError(t, os.Mkdir(filepath.Join(dir, "config"), 0o700))
	assert.Equal(t, result{0, "ok: 1 server, 0 routes, 0 policies, 1 warning\n",
		"warning: server \"http\" has nothing to serve: give it a route or a static mount, or remove it\n"}, b.run(t, dir, "check"))

	require.NoError(t, os.WriteFile(filepath.Join(dir, "shallot.yaml"), []byte(saying("hi")), 0o600))
	assert.Equal(t, result{1, "", "both ./config and ./shallot.yaml are here: choose one with -c PATH\n"}, b.run(t, dir, "check"))

	require.NoError(t, os.RemoveAll(filepath.Join(dir, "config")))
	assert.Equal(t, result{0, "ok: 1 server, 1 route, 0 policies, 0 warnings\n", ""}, b.run(t, dir, "check"))
}

func (b binary) hasEverything(t *testing.T) {
	dir := filepath.Dir(write(t, `
middlewares: {http: [tracing, metrics, {use: rate-limit, with: {redis: "redis://127.0.0.1:1"}}]}
routes: {http: [{path: /inspect, handler: inspect}]}`))
	assert.Equal(t, result{0, "ok: 1 server, 1 route, 0 policies, 0 warnings\n", ""}, b.run(t, dir, "check"))
	assert.Regexp(t, `^shallot version \S+ go1\.\d+.* \w+/\w+\n$`, b.run(t, dir, "--version").stdout)
	help := b.run(t, dir, "--help").stdout
	for _, name := range []string{"serve", "check", "routes", "explain", "diff", "inspect", "schema", "gen", "new"} {
		assert.Contains(t, help, "\n  "+name+" ")
	}
}

func (b binary) refusesPortInUse(t *testing.T) {
	taken, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	defer func() { _ = taken.Close() }()
	dir := filepath.Dir(write(t, "servers: {http: {addr: '"+taken.Addr().String()+"'}}"))

	r := b.run(t, dir, "serve")
	assert.Equal(t, 1, r.code)
	assert.Regexp(t, `^shallot.yaml:1:\d+: server "http": .*`+taken.Addr().String()+`.* in use`, r.stderr)
	assert.Zero(t, b.run(t, dir, "check").code, "check opens no port")
}

func (b binary) reloadsOnHangup(t *testing.T) {
	p := b.serve(t, saying("one"))
	require.NoError(t, os.WriteFile(p.file, []byte(saying("two")), 0o600))
	assert.Equal(t, "one", p.Get("/").Body)
	p.signal(syscall.SIGHUP)
	p.await("reloaded")
	assert.Equal(t, "two", p.Get("/").Body)

	require.NoError(t, os.WriteFile(p.file, []byte(saying("three")+"policies: {http: [{match: /*, require: jwt}]}"), 0o600))
	p.signal(syscall.SIGHUP)
	p.await("reload refused.*the policy")
	assert.Equal(t, "two", p.Get("/").Body)

	p.signal(os.Interrupt)
	assert.Zero(t, p.exitCode())
}

func (b binary) watches(t *testing.T) {
	p := b.serve(t, saying("one"), "--watch")
	require.NoError(t, os.WriteFile(p.file+".tmp", []byte(saying("two")), 0o600))
	require.NoError(t, os.Rename(p.file+".tmp", p.file))
	p.await("reloaded")
	assert.Equal(t, "two", p.Get("/").Body)
	p.signal(syscall.SIGTERM)
	assert.Zero(t, p.exitCode())
}

// busy returns a process with one request under way, which ends on release.
func (b binary) busy(t *testing.T) (p *process, release func(), body <-chan string) {
	arrived, bodies := make(chan struct{}), make(chan string, 1)
	held, release := context.WithTimeout(t.Context(), 3*rig.Patience)
	upstream := rig.ServeHandler(t, http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		close(arrived)
		<-held.Done()
		_, _ = io.WriteString(w, "finished")
	}))
	p = b.serve(t, onFreePort+"routes: {http: [{path: /, handler: {use: proxy, with: {timeout: 10m, to: '"+upstream.URL+"'}}}]}")
	go func() {
		var text strings.Builder
		if res, err := p.Client.Get(p.URL); err == nil {
			_, _ = io.Copy(&text, res.Body)
			_ = res.Body.Close()
		}
		bodies <- text.String()
	}()
	select {
	case <-arrived:
	case text := <-bodies:
		t.Fatalf("the request ended early: %s", text)
	}
	return p, release, bodies
}

func (b binary) drains(t *testing.T) {
	p, release, body := b.busy(t)
	p.signal(syscall.SIGTERM)
	p.await("shutting down")
	release()
	assert.Equal(t, "finished", <-body)
	assert.Zero(t, p.exitCode())
}

func (b binary) stopsWaiting(t *testing.T) {
	p, release, body := b.busy(t)
	defer release()
	p.signal(syscall.SIGTERM)
	p.await("shutting down")
	p.signal(os.Interrupt)
	assert.Equal(t, 1, p.exitCode())
	assert.NotEqual(t, "finished", <-body)
	assert.Contains(t, p.log.String(), "stopped by a second signal")
}

func (b binary) coloursOnlyATerminal(t *testing.T) {
	dir := filepath.Dir(write(t, saying("hi")))
	onTerminal := func(env string, args ...string) string {
		screen, terminal := openTerminal(t)
		cmd := b.command(t, dir, args...)
		cmd.Stdout, cmd.Env = terminal, []string{"TERM=xterm", env}
		require.NoError(t, cmd.Run())
		require.NoError(t, terminal.Close())
		text, _ := io.ReadAll(screen) // it ends in an error once the other side is closed
		return strings.ReplaceAll(string(text), "\r\n", "\n")
	}
	for _, args := range [][]string{{"explain", "GET", "/"}, {"routes"}} {
		piped, coloured := b.run(t, dir, args...).stdout, onTerminal("NO_COLOR=", args...)
		assert.NotContains(t, piped, "\x1b")
		assert.Contains(t, coloured, "\x1b[")
		assert.Equal(t, piped, regexp.MustCompile("\x1b\\[[0-9;]*m").ReplaceAllString(coloured, ""))
		assert.Equal(t, piped, onTerminal("NO_COLOR=1", args...))
		assert.Equal(t, piped, onTerminal("TERM=dumb", args...))
	}
	assert.Equal(t, b.run(t, dir, "routes", "--json").stdout, onTerminal("NO_COLOR=", "routes", "--json"))
}

//go:build linux

package lifecycle

import (
	"bufio"
	"bytes"
	"encoding/json"
	"io"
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

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"

	"github.com/shallot/shallot/tests/internal/rig"
)

// stubborn is a process of testdata/stubborn.
type stubborn struct {
	process
	t    *testing.T
	file string
	out  rig.Log
}

func part(server, with string) string {
	return servers(server) + "middlewares: {http: [access-log]}\n" +
		"routes: {http: [{path: /metrics, handler: metrics}, {path: /*, handler: {use: part, with: {" + with + "}}}]}\n"
}

// launch logs to stderr, or to the process's log if that is nil.
func launch(t *testing.T, binary, yaml string, stderr *os.File, args ...string) *stubborn {
	s := &stubborn{t: t, file: filepath.Join(t.TempDir(), "app.yaml")}
	save(t, s.file, yaml)
	s.cmd, s.exited = exec.Command(binary, append([]string{"serve", "-c", s.file}, args...)...), make(chan struct{})
	if s.cmd.Stdout, s.cmd.Stderr = &s.out, &s.log; stderr != nil {
		s.cmd.Stderr = stderr
	}
	require.NoError(t, s.cmd.Start())
	go func() {
		defer close(s.exited)
		_ = s.cmd.Wait()
	}()
	t.Cleanup(func() {
		_ = s.cmd.Process.Kill()
		<-s.exited
	})
	return s
}

var loopbackURL = regexp.MustCompile(`http://127\.0\.0\.1:\d+`)

func (s *stubborn) listening() *stubborn {
	s.log.AwaitText(s.t, "listening")
	s.Server = rig.At(s.t, loopbackURL.FindString(s.log.String()))
	return s
}

func (s *stubborn) signal(signal syscall.Signal) { require.NoError(s.t, s.cmd.Process.Signal(signal)) }

func (s *stubborn) reload(yaml string) {
	save(s.t, s.file, yaml)
	s.signal(syscall.SIGHUP)
}

// terminate returns the exit code. Whatever hangs does so for longer than rig.Patience.
func (s *stubborn) terminate() int {
	s.signal(syscall.SIGTERM)
	rig.Await(s.t, s.exited)
	return s.cmd.ProcessState.ExitCode()
}

func TestAStubbornService(t *testing.T) {
	binary := filepath.Join(t.TempDir(), "stubborn")
	output, err := exec.Command("go", "build", "-buildvcs=false", "-o", binary, "./testdata/stubborn").CombinedOutput()
	require.NoError(t, err, "%s", output)

	for name, test := range map[string]func(*testing.T, string){
		"reloads and stops past a Close that hangs":       goesOnPastAClose,
		"reloads and stops past a constructor that hangs": goesOnPastAConstructor,
		"stops during start-up":                           stopsDuringStartUp,
		"stops at once on a second signal":                stopsOnASecondSignal,
		"serves on while its log is stalled":              servesPastAStalledLog,
		"serves on once its log is closed":                servesPastAClosedLog,
		"loses no line to a slow log":                     losesNoLine,
		"gets its last words out":                         logsBeforeExit,
		"is replaced on its port with no failure":         isReplacedOnItsPort,
		"doesn't take a lack of files for a missing one":  runsOutOfDescriptors,
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			test(t, binary)
		})
	}
}

func goesOnPastAClose(t *testing.T, binary string) {
	const server = "shutdown_timeout: 5s"
	s := launch(t, binary, part(server, "say: one, hang: close"), nil).listening()
	s.reload(part(server, "say: two"))
	s.out.AwaitText(t, "hanging in close")
	s.reload(part(server, "say: three"))
	s.out.AwaitText(t, "closed two")
	assert.Equal(t, "three", s.Get("/").Body)

	conn := s.Dial()
	_ = conn.Close()
	s.signal(syscall.SIGTERM)
	awaitRefusal(t, conn)
	rig.Await(t, s.exited)
	assert.Contains(t, s.log.String(), `closing \"part\": it hasn't returned by the deadline, so it was abandoned`)
	assert.Contains(t, s.out.String(), "closed three\ndatabase closed\n")
}

func goesOnPastAConstructor(t *testing.T, binary string) {
	for _, flags := range [][]string{nil, {"--watch"}} {
		s := launch(t, binary, part("", "say: one"), nil, flags...).listening()
		change := s.reload
		if flags != nil {
			change = func(yaml string) {
				save(t, s.file+".new", yaml)
				require.NoError(t, os.Rename(s.file+".new", s.file))
			}
		}
		change(part("", "hang: constructor"))
		s.out.AwaitText(t, "hanging in constructor")
		change(part("", "say: two"))
		s.awaitBody(t, "two")
		s.log.AwaitText(t, `building \"part\": the constructor hasn't returned, so it was abandoned: a later reload has taken over`)

		change(part("", "hang: validate"))
		s.out.AwaitText(t, "hanging in validate")
		assert.Zero(t, s.terminate())
		assert.Contains(t, s.log.String(), "abandoning a start-up or reload")
		assert.Contains(t, s.out.String(), "closed two\ndatabase closed\n")
	}
}

func stopsDuringStartUp(t *testing.T, binary string) {
	for step, c := range map[string]struct {
		yaml, named string
		code        int
	}{
		"context":     {part("", "hang: context"), "", 0},
		"constructor": {part("", "hang: constructor"), `building "part": the constructor hasn't returned`, 1},
		"wrap":        {servers("") + "middlewares: {http: [{use: wrapper, with: {hang: wrap}}]}", `setting up "wrapper": it hasn't returned`, 1},
	} {
		s := launch(t, binary, c.yaml, nil)
		s.out.AwaitText(t, "hanging in "+step)
		assert.Equal(t, c.code, s.terminate(), s.log.String())
		assert.Contains(t, s.out.String(), "database closed", step)
		assert.Contains(t, s.log.String(), c.named)
		assert.NotContains(t, s.log.String(), "listening")
	}
}

func stopsOnASecondSignal(t *testing.T, binary string) {
	s := launch(t, binary, part("shutdown_timeout: 1h", "hang: close"), nil).listening()
	s.signal(syscall.SIGTERM)
	s.out.AwaitText(t, "hanging in close")
	assert.Equal(t, 1, s.terminate())
	assert.Contains(t, s.log.String(), `closing "part": it hasn't returned`)
	assert.Contains(t, s.out.String(), "database closed")
}

// piped starts a service whose log is a pipe, of which only the first line has been read.
func piped(t *testing.T, binary string, args ...string) (s *stubborn, log *os.File) {
	log, stderr, err := os.Pipe()
	require.NoError(t, err)
	t.Cleanup(func() { _ = log.Close() })
	s = launch(t, binary, part("", "say: ok"), stderr, args...)
	require.NoError(t, stderr.Close())
	require.NoError(t, log.SetReadDeadline(time.Now().Add(3*rig.Patience)))
	first, err := bufio.NewReader(log).ReadString('\n')
	require.NoError(t, err)
	s.Server = rig.At(t, loopbackURL.FindString(first))
	return s, log
}

// overflow is more requests than the queue has room for, as each has a line of 2 kB.
const overflow = 2500

func (s *stubborn) flood(requests int) {
	long := strings.Repeat("x", 1000)
	for range requests {
		require.Equal(s.t, "ok", s.Get("/"+long, "User-Agent", long).Body)
	}
}

func (s *stubborn) lostLines() int {
	lost, err := strconv.Atoi(regexp.MustCompile(`(?m)^log_lines_lost_total (\d+)`).FindStringSubmatch(s.Get("/metrics").Body)[1])
	require.NoError(s.t, err)
	return lost
}

func servesPastAStalledLog(t *testing.T, binary string) {
	s, _ := piped(t, binary)
	s.flood(overflow)
	assert.Positive(t, s.lostLines())
	assert.Zero(t, s.terminate())

	s, log := piped(t, binary, "--log-format", "json")
	s.flood(overflow)
	s.reload(part("", "say: again"))
	s.awaitBody(t, "again")
	var text []byte
	read := aside(func() { text, _ = io.ReadAll(log) })
	assert.Zero(t, s.terminate())
	rig.Await(t, read)
	assert.Contains(t, string(text), `"msg":"reloaded"`, "only request lines are lost")
	lost := 0
	for _, m := range regexp.MustCompile(`log lines were lost.*"count":(\d+)`).FindAllSubmatch(text, -1) {
		n, _ := strconv.Atoi(string(m[1]))
		lost += n
	}
	assert.Positive(t, lost)
	assert.GreaterOrEqual(t, lost+bytes.Count(text, []byte(`"msg":"request"`)), overflow)
}

func aside(fn func()) <-chan struct{} {
	done := make(chan struct{})
	go func() {
		defer close(done)
		fn()
	}()
	return done
}

func servesPastAClosedLog(t *testing.T, binary string) {
	s, log := piped(t, binary, "--log-format", "text")
	require.NoError(t, log.Close())
	s.flood(100)
	eventually(t, "the count", func() bool { return s.lostLines() >= 100 })
	assert.Zero(t, s.terminate())
}

func losesNoLine(t *testing.T, binary string) {
	s, log := piped(t, binary, "--log-format", "json")
	lines := 0
	read := aside(func() {
		for in := bufio.NewScanner(log); in.Scan(); time.Sleep(time.Millisecond) {
			if assert.True(t, json.Valid(in.Bytes())) && strings.Contains(in.Text(), `"msg":"request"`) {
				lines++
			}
		}
	})
	s.flood(2 * overflow)
	assert.Zero(t, s.terminate())
	rig.Await(t, read)
	assert.Equal(t, 2*overflow, lines)
}

func logsBeforeExit(t *testing.T, binary string) {
	for _, flags := range [][]string{nil, {"--log-format", "json"}} {
		s, log := piped(t, binary, flags...)
		var lines []string
		read := aside(func() {
			for in := bufio.NewScanner(log); in.Scan(); time.Sleep(3 * time.Millisecond) {
				lines = append(lines, in.Text())
			}
		})
		s.flood(200)
		time.Sleep(50 * time.Millisecond) // for the last request's line
		_, _ = fetch(s.Client, s.URL+"/?fatal")
		rig.Await(t, read)
		require.Equal(t, 201, len(lines))
		assert.Contains(t, lines[200], "last words")
	}
}

func isReplacedOnItsPort(t *testing.T, binary string) {
	old := launch(t, binary, part("reuse_port: true", "say: old"), nil).listening()
	addr := strings.TrimPrefix(old.URL, "http://")
	client := &http.Client{Transport: &http.Transport{DisableKeepAlives: true}, Timeout: rig.Patience}
	traffic := startLoad(t, 16, func(int) bool {
		reply, err := fetch(client, "http://"+addr)
		return assert.NoError(t, err) && assert.Equal(t, 200, reply.Status)
	})
	for range 3 {
		next := launch(t, binary, strings.Replace(part("reuse_port: true", "say: new"), "127.0.0.1:0", addr, 1), nil).listening()
		traffic.advance(t, 200)
		assert.Zero(t, old.terminate())
		old = next
	}
	traffic.halt()

	alone := launch(t, binary, strings.Replace(part("", ""), "127.0.0.1:0", addr, 1), nil)
	rig.Await(t, alone.exited)
	assert.Contains(t, alone.log.String(), "address already in use")
}

func runsOutOfDescriptors(t *testing.T, binary string) {
	dir := t.TempDir()
	save(t, filepath.Join(dir, "index.html"), "page")
	save(t, filepath.Join(dir, "js", "app.js"), "script")
	s := launch(t, binary, servers("static: [{prefix: /plain, dir: "+dir+"}, {prefix: /app, dir: "+dir+", fallback: index.html}]")+
		"routes: {http: [{path: /files/*, handler: {use: static, with: {dir: "+dir+"}}}, {path: /, handler: health}]}", nil).listening()
	require.Equal(t, "page", s.Get("/app/somewhere").Body) // which leaves a connection to go on with
	require.NoError(t, unix.Prlimit(s.cmd.Process.Pid, unix.RLIMIT_NOFILE, &unix.Rlimit{Cur: 3, Max: 3}, nil))

	for _, path := range []string{"/plain/js/app.js", "/app/js/app.js", "/app/js/", "/files/js/app.js"} {
		assert.Equal(t, 500, s.Get(path, "Accept", "text/html").Status, path)
	}
	assert.Equal(t, 200, s.Get("/").Status)
	s.log.AwaitText(t, "too many open files")
}

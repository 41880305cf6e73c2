//go:build unix

package controllers_test

import (
	"net"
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

// newService returns a folder with what `shallot new` writes, and the binary.
func newService(t *testing.T) (f folder, shallot string) {
	if testing.Short() {
		t.Skip("builds several programs")
	}
	checkout := rig.Checkout(t)
	shallot = filepath.Join(t.TempDir(), "shallot")
	folder{t, checkout, nil}.run(0, "go", "build", "-o", shallot, "./cmd/shallot")
	f = folder{t, t.TempDir(), []string{"GOPROXY=off", "GOWORK=off", "ADDR=127.0.0.1:0"}}
	f.run(0, shallot, "new", ".", "--replace", checkout, "--module", "example.com/shop")
	return f, shallot
}

// devRun is a running `shallot dev`.
type devRun struct {
	t    *testing.T
	cmd  *exec.Cmd
	log  rig.Log
	read int // how much of the log await has passed
}

// await returns the first group of the next match in the log. Builds may be slow.
func (d *devRun) await(pattern string) string {
	d.t.Helper()
	re := regexp.MustCompile(pattern)
	for deadline := time.Now().Add(5 * time.Minute); ; time.Sleep(20 * time.Millisecond) {
		text := d.log.String()[d.read:]
		if m := re.FindStringSubmatchIndex(text); m != nil {
			d.read += m[1]
			return text[m[len(m)-2]:m[len(m)-1]]
		}
		require.True(d.t, time.Now().Before(deadline), "%s never came in the log:\n%s", pattern, d.log.String())
	}
}

func (d *devRun) awaitServer() *rig.Server { return rig.At(d.t, d.await(`listening.* url=(\S+) `)) }

func refuses(server *rig.Server) bool {
	conn, err := net.Dial("tcp", strings.TrimPrefix(server.URL, "http://"))
	if err == nil {
		_ = conn.Close()
	}
	return err != nil
}

func TestDevFollowsEditsAndLeavesNothingBehind(t *testing.T) {
	f, shallot := newService(t)
	temp := t.TempDir()
	f.env = append(f.env, "TMPDIR="+temp)
	d := &devRun{t: t, cmd: f.command(shallot, "dev")}
	d.cmd.Stderr = &d.log
	require.NoError(t, d.cmd.Start())
	first := d.awaitServer()

	f.edit("config/routes.yaml", "body: pong", "body: reloaded-pong")
	d.await("reloaded")
	assert.Equal(t, "reloaded-pong", first.Get("/ping").Body)

	f.edit("index_controller.go", "//shallot:get /\n", "//shallot:get /\n//shallot:get /again\n//shallot:middleware atuh\n")
	d.await(`(?s)unknown middleware "atuh".*the old process keeps serving`)
	f.edit("index_controller.go", "//shallot:middleware atuh\n", "//shallot:middleware etag\n")
	second := d.awaitServer()
	assert.NotEmpty(t, second.Get("/again").Header.Get("ETag"))
	assert.True(t, first.URL == second.URL || refuses(first))

	f.edit("index_controller.go", "in.Name", "in.Nmae")
	d.await(`(?s)index_controller.go:\d+.*Nmae.*the old process keeps serving`)
	assert.Equal(t, 200, second.Get("/").Status)
	assert.Equal(t, 4, strings.Count(d.log.String(), "dev: building"), "one build for each change to Go files")

	require.NoError(t, d.cmd.Process.Signal(syscall.SIGTERM))
	require.NoError(t, d.cmd.Wait())
	assert.True(t, refuses(second))
	left, err := os.ReadDir(temp)
	require.NoError(t, err)
	assert.Empty(t, left)
}

func TestDevFollowsWhateverTheBuildReads(t *testing.T) {
	f, shallot := newService(t)
	f.addGuard("../guard")
	f.write("../go.work", "go 1.26.0\nuse ./guard\nuse ./"+filepath.Base(f.dir)+"\n")
	f.write("a.html", "a")
	f.write("pages/deep/er/a.txt", "a")
	f.write("pages.go", "package main\n\nimport \"embed\"\n\n//go:embed *.html pages\nvar pages embed.FS\n")
	f = f.with("GOWORK=")
	f.run(0, shallot, "gen", ".", "example.com/guard")
	d := &devRun{t: t, cmd: f.command(shallot, "dev")}
	d.cmd.Stderr = &d.log
	require.NoError(t, d.cmd.Start())
	t.Cleanup(func() { _ = d.cmd.Wait() })
	d.awaitServer()

	builds := 1
	follows := func(what string, change func()) *rig.Server {
		change()
		builds++
		require.Eventually(t, func() bool { return strings.Count(d.log.String(), "dev: building") >= builds }, rig.Patience, 20*time.Millisecond, what)
		return d.awaitServer()
	}
	follows("a match of a pattern", func() { f.write("b.html", "b") })
	follows("a file in an embedded tree", func() { f.write("pages/deep/b.txt", "b") })
	follows("go.work", func() { f.edit("../go.work", "use", "// Both.\nuse") })
	follows("assembly", func() { f.write("../guard/empty.s", "") })
	follows("a deleted file", func() { require.NoError(t, os.Remove(filepath.Join(f.dir, "../guard/empty.s"))) })
	server := follows("a file in another module", func() {
		f.write("../guard/more.go", "package guard\n\nimport \"context\"\n\n//shallot:get /more\nfunc (*Vault) More(context.Context) (int, error) { return 7, nil }\n")
	})
	assert.Equal(t, "7", server.Get("/vault/more").Body)

	f.write("notes.txt", "the build doesn't read this")
	f.edit("config/routes.yaml", "body: pong", "body: reloaded-pong")
	d.await("reloaded")
	assert.Equal(t, builds, strings.Count(d.log.String(), "dev: building"))
	require.NoError(t, d.cmd.Process.Signal(syscall.SIGTERM))
}

func TestDevFollowsTheEnvironmentAndItsVariables(t *testing.T) {
	f, shallot := newService(t)
	f.edit("main.go", `cli.EnvFile(app, ".env")`, "")
	f.write("config/env/trial.yaml", "routes: {http: [{path: /trial, handler: {use: respond, with: {body: one}}}]}")
	f.write(".env", "GREETING=Hi")
	d := &devRun{t: t, cmd: f.command(shallot, "dev", "--env", "trial")}
	d.cmd.Stderr = &d.log
	require.NoError(t, d.cmd.Start())
	t.Cleanup(func() { _ = d.cmd.Wait() })
	server := d.awaitServer()
	assert.Contains(t, server.Get("/").Body, "Hi, world")

	f.edit("config/env/trial.yaml", "one", "three")
	d.await("reloaded")
	assert.Equal(t, "three", server.Get("/trial").Body)

	f.write(".env", "GREETING='Hey")
	d.await(`(?s)\.env:1: the value of GREETING has no closing quote.*the old process keeps serving`)
	f.write(".env", "GREETING='Hey there'")
	assert.Contains(t, d.awaitServer().Get("/").Body, "Hey there, world")
	require.NoError(t, d.cmd.Process.Signal(syscall.SIGTERM))
}

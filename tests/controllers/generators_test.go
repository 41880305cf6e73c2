package controllers_test

import (
	"bufio"
	"context"
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/shallot/shallot/tests/internal/rig"
)

// folder runs programs in a directory.
type folder struct {
	t   *testing.T
	dir string
	env []string
}

func (f folder) command(name string, args ...string) *exec.Cmd {
	ctx, cancel := context.WithTimeout(f.t.Context(), 8*time.Minute)
	f.t.Cleanup(cancel)
	cmd := exec.CommandContext(ctx, name, args...)
	cmd.Dir, cmd.Env = f.dir, slices.Concat(os.Environ(), f.env, []string{"PWD=" + f.dir})
	return cmd
}

func (f folder) run(wantCode int, name string, args ...string) string {
	f.t.Helper()
	cmd := f.command(name, args...)
	out, err := cmd.CombinedOutput()
	require.Equal(f.t, wantCode, cmd.ProcessState.ExitCode(), "%s %v: %v\n%s", name, args, err, out)
	return string(out)
}

func (f folder) read(name string) string {
	f.t.Helper()
	text, err := os.ReadFile(filepath.Join(f.dir, name))
	require.NoError(f.t, err)
	return string(text)
}

func (f folder) edit(name, old, replacement string) {
	f.t.Helper()
	text := f.read(name)
	require.Contains(f.t, text, old)
	require.NoError(f.t, os.WriteFile(filepath.Join(f.dir, name), []byte(strings.Replace(text, old, replacement, 1)), 0o666))
}

// serve starts a service, and learns its address from its log.
func (f folder) serve(binary string) *rig.Server {
	f.t.Helper()
	cmd := f.command(binary, "serve")
	log, err := cmd.StderrPipe()
	require.NoError(f.t, err)
	require.NoError(f.t, cmd.Start())
	f.t.Cleanup(func() { _ = cmd.Wait() }) // The end of the test kills it.
	address, seen := regexp.MustCompile(`127\.0\.0\.1:[1-9]\d*`), ""
	for lines := bufio.NewScanner(log); lines.Scan(); seen += lines.Text() + "\n" {
		if addr := address.FindString(lines.Text()); addr != "" {
			return rig.At(f.t, "http://"+addr)
		}
	}
	require.FailNow(f.t, "the service logged no address", seen)
	return nil
}

func TestTheGeneratorsTakeAnEmptyFolderToARunningService(t *testing.T) {
	if testing.Short() {
		t.Skip("builds two programs")
	}
	checkout, err := filepath.Abs("../..")
	require.NoError(t, err)
	bin := t.TempDir()
	shallot, service := filepath.Join(bin, "shallot.exe"), filepath.Join(bin, "service.exe")
	folder{t, checkout, nil}.run(0, "go", "build", "-o", shallot, "./cmd/shallot")

	// That build has put all that the service needs in the module cache.
	f := folder{t, t.TempDir(), []string{"GOPROXY=off", "GOWORK=off", "ADDR=127.0.0.1:0"}}
	assert.Contains(t, f.run(2, shallot, "new", "."), "--replace")
	f.run(0, shallot, "new", ".", "--replace", checkout, "--module", "example.com/shop")
	f.run(0, shallot, "gen", "--check")
	assert.True(t, json.Valid([]byte(f.read("schema/middlewares.json"))))

	f.run(0, shallot, "gen", "middleware", "auth/Foo")
	f.run(0, shallot, "gen", "controller", "User")
	assert.Contains(t, f.run(1, shallot, "gen", "controller", "User"), "already exists")
	f.edit("main.go", "\treturn app", "\tauth.RegisterAnnotations(app)\n\treturn app")
	f.edit("main.go", "import (", "import (\n\t\"example.com/shop/auth\"")

	generated := f.read("shallot_gen.go")
	assert.Contains(t, f.run(1, shallot, "gen", "--check"), "shallot_gen.go is stale")
	f.edit("user_controller.go", "//shallot:get /{id}", "//shallot:get /{id}\n// shallot:middleware foo")
	assert.Regexp(t, `user_controller.go:\d+: this is not a directive`, f.run(1, shallot, "gen"))
	assert.Equal(t, generated, f.read("shallot_gen.go"))
	assert.NoFileExists(t, filepath.Join(f.dir, "auth", "shallot_gen.go"))

	f.edit("user_controller.go", "// shallot:", "//shallot:")
	f.run(0, shallot, "gen")
	// After a rename, the old generated file no longer compiles.
	f.edit("index_controller.go", ") Index(", ") Home(")
	f.run(0, "go", "generate", "./...")
	f.run(0, shallot, "gen", "--check")
	f.run(0, "go", "test", "./...")
	f.run(0, "go", "build", "-o", service, ".")

	assert.Regexp(t, `foo .*user_controller.go:\d+`, f.run(0, service, "explain", "GET", "/user/7"))
	server := f.serve(service)
	assert.Equal(t, `{"message":"Hello, world!"}`, server.Get("/").Body)
	assert.Equal(t, "pong", server.Get("/ping").Body)
	assert.Empty(t, server.Get("/user").Header.Get("X-Middleware"))
	res := server.Get("/user/7")
	assert.Equal(t, `{"id":7}`, res.Body)
	assert.Equal(t, "foo", res.Header.Get("X-Middleware"))
	assert.Equal(t, 422, server.Get("/user/0").Status)
}

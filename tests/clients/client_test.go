// Package clients_test gives the OpenAPI documents to other people's tools. It is a
// module of its own, so that Shallot's users don't inherit those tools.
package clients_test

import (
	"bufio"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func run(t *testing.T, dir string, command ...string) string {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), command[0], command[1:]...)
	var stderr strings.Builder
	cmd.Dir, cmd.Stderr = dir, &stderr
	out, err := cmd.Output()
	require.NoError(t, err, "%s\n%s%s", command, out, stderr.String())
	return string(out)
}

func build(t *testing.T, pkg string) (binary string) {
	binary = filepath.Join(t.TempDir(), "program")
	run(t, "../..", "go", "build", "-buildvcs=false", "-o", binary, pkg)
	return binary
}

// serve runs the bookshop's public server on a free port, and returns its URL.
func serve(t *testing.T, binary string) string {
	cmd := exec.CommandContext(t.Context(), binary, "serve", "--server", "http")
	cmd.Env = append(cmd.Environ(), "ADDR=127.0.0.1:0", "CLERK_TOKEN=demo")
	log, err := cmd.StderrPipe()
	require.NoError(t, err)
	require.NoError(t, cmd.Start())
	t.Cleanup(func() { _ = cmd.Wait() }) // the test's context has killed it
	address := regexp.MustCompile(`http://127\.0\.0\.1:\d+`)
	for lines := bufio.NewScanner(log); lines.Scan(); {
		if url := address.FindString(lines.Text()); url != "" {
			go func() { _, _ = io.Copy(io.Discard, log) }()
			return url
		}
	}
	t.Fatal("the bookshop ended before it listened")
	return ""
}

func TestAGeneratedClientCompilesAndCallsTheBookshop(t *testing.T) {
	modules, err := filepath.Abs("node_modules")
	require.NoError(t, err)
	if _, err := os.Stat(modules); err != nil && os.Getenv("CI") == "" {
		t.Skip("this test needs node, and npm install in its directory")
	}
	dir, url := t.TempDir(), serve(t, build(t, "./examples/bookshop"))
	require.NoError(t, os.CopyFS(dir, os.DirFS("testdata")))
	require.NoError(t, os.Symlink(modules, filepath.Join(dir, "node_modules")))
	require.NoError(t, os.WriteFile(filepath.Join(dir, "package.json"), []byte(`{"type": "module"}`), 0o600))

	run(t, dir, filepath.Join(modules, ".bin", "openapi-typescript"), url+"/openapi.json", "-o", "bookshop.d.ts")
	run(t, dir, filepath.Join(modules, ".bin", "tsc"), "--strict", "--target", "es2022", "--module", "nodenext", "client.ts")
	assert.Equal(t, "401 sign in first\n201 Persuasion\nEmma, Persuasion\nquantity\n", run(t, dir, "node", "client.js", url))
}

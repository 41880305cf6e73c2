package project_test

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

const serviceOutput = `401 "" sign in first
200 "private" {"from":"reader","to":"world"}
204 ""`

// outsideModule returns a new module that holds the service in testdata. It starts
// from this module's requirements, so that go needs nothing that isn't in its cache.
func outsideModule(t *testing.T) string {
	dir := t.TempDir()
	require.NoError(t, os.CopyFS(dir, os.DirFS("testdata/service")))
	for _, name := range []string{"go.mod", "go.sum"} {
		require.NoError(t, os.WriteFile(filepath.Join(dir, name), []byte(read(t, filepath.Join(root, name))), 0o600))
	}
	run(t, dir, nil, "go", "mod", "edit", "-module=example.com/service")
	return dir
}

func TestAnotherModuleUsesACheckoutByReplace(t *testing.T) {
	checkout, err := filepath.Abs(root)
	require.NoError(t, err)
	dir := outsideModule(t)
	run(t, dir, nil, "go", "mod", "edit", "-require="+module+"@v0.0.0", "-replace="+module+"="+checkout)
	assert.Equal(t, serviceOutput, run(t, dir, []string{"GOPROXY=off"}, "go", "run", "."))
}

func TestAnotherModuleWritesItsOwnTimeoutAndCoding(t *testing.T) {
	checkout, err := filepath.Abs(root)
	require.NoError(t, err)
	dir := outsideModule(t)
	run(t, dir, nil, "go", "mod", "edit", "-require="+module+"@v0.0.0", "-replace="+module+"="+checkout)
	out := run(t, dir, []string{"GOPROXY=off"}, "go", "test", "-vet=off", "-v", ".")
	assert.Equal(t, 3, strings.Count(out, "--- PASS"), out)
}

// fromGit commits the product to a new repository, and returns the environment in
// which go fetches it from there.
func fromGit(t *testing.T) (env []string) {
	repo := t.TempDir()
	for _, dir := range []string{"handler", "pipeline", "config", "di", "core", "annotations", "middleware", "cmd", "internal"} {
		require.NoError(t, os.CopyFS(filepath.Join(repo, dir), os.DirFS(filepath.Join(root, dir))))
	}
	for _, name := range []string{"go.mod", "go.sum"} {
		require.NoError(t, os.WriteFile(filepath.Join(repo, name), []byte(read(t, filepath.Join(root, name))), 0o600))
	}
	run(t, repo, nil, "git", "init", "--initial-branch=main")
	run(t, repo, nil, "git", "add", ".")
	run(t, repo, nil, "git", "-c", "user.name=test", "-c", "user.email=test@example.com", "-c", "commit.gpgsign=false", "commit", "-m", "test")

	// The real module cache stands in for the proxy, and stays clean.
	return []string{
		"GOPRIVATE=" + module, "GIT_ALLOW_PROTOCOL=file", "GIT_CONFIG_COUNT=1",
		"GIT_CONFIG_KEY_0=url.file://" + filepath.ToSlash(repo) + ".insteadOf", "GIT_CONFIG_VALUE_0=https://" + module,
		"GOPROXY=file://" + filepath.ToSlash(run(t, root, nil, "go", "env", "GOMODCACHE")) + "/cache/download",
		"GOMODCACHE=" + t.TempDir(), "GOFLAGS=-modcacherw -buildvcs=false", "GOSUMDB=off",
	}
}

func TestAnotherModuleUsesALocalGitRepository(t *testing.T) {
	env := fromGit(t)
	var fetched struct{ Version, Sum, GoModSum string }
	require.NoError(t, json.Unmarshal([]byte(run(t, t.TempDir(), env, "go", "mod", "download", "-json", module+"@main")), &fetched))
	dir := outsideModule(t)
	sums := fmt.Sprintf("%[1]s %[2]s %[3]s\n%[1]s %[2]s/go.mod %[4]s\n", module, fetched.Version, fetched.Sum, fetched.GoModSum)
	require.NoError(t, os.WriteFile(filepath.Join(dir, "go.sum"), []byte(sums+read(t, filepath.Join(dir, "go.sum"))), 0o600))
	run(t, dir, env, "go", "mod", "edit", "-require="+module+"@"+fetched.Version)
	assert.Equal(t, serviceOutput, run(t, dir, env, "go", "run", "."))
}

func TestShallotInstalledFromGitWritesAServiceThatPassesItsTests(t *testing.T) {
	if os.Getenv("CI") == "" {
		t.Skip("its first run compiles every dependency again: set CI=true to run it")
	}
	dir := t.TempDir()
	// Without paths in them, the dependencies' builds are cached from one run to the next.
	env := append(fromGit(t), "GOBIN="+dir, "GOWORK=off", "GOFLAGS=-modcacherw -buildvcs=false -trimpath")
	run(t, dir, env, "go", "install", module+"/cmd/shallot@main")
	shallot := filepath.Join(dir, "shallot")
	assert.Regexp(t, `^shallot version v0\.0\.0-\d+-[0-9a-f]+ `, run(t, dir, env, shallot, "--version"))

	run(t, dir, env, shallot, "new", "svc")
	service := filepath.Join(dir, "svc")
	run(t, service, env, "go", "test", "./...")
	run(t, service, env, "go", "tool", "shallot-kit", "gen", "--check")
	assert.Regexp(t, "^production: ok", run(t, service, env, "go", "run", ".", "check", "--all-envs"))
	assert.Contains(t, read(t, filepath.Join(service, ".env")), "GREETING=")
	run(t, service, env, "git", "init", "-q")
	assert.Equal(t, ".env\nschema/config.json", run(t, service, env, "git", "check-ignore", ".env", "schema/config.json", "config/env/production.yaml"))
	written := read(t, filepath.Join(service, "go.mod"))
	assert.NotRegexp(t, "grpc|redis|opentelemetry|prometheus", written)
	run(t, service, env, "go", "mod", "tidy", "-e")
	assert.Equal(t, written, read(t, filepath.Join(service, "go.mod")))
}

package project_test

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

const serviceOutput = `401 "" sign in first
200 "private" {"from":"reader","to":"world"}
204 ""`

// outsideModule returns a new module that holds the service in testdata.
func outsideModule(t *testing.T) string {
	dir := t.TempDir()
	require.NoError(t, os.CopyFS(dir, os.DirFS("testdata/service")))
	require.NoError(t, os.WriteFile(filepath.Join(dir, "go.sum"), []byte(read(t, filepath.Join(root, "go.sum"))), 0o600))
	run(t, dir, nil, "go", "mod", "init", "example.com/service")
	return dir
}

func TestAnotherModuleUsesACheckoutByReplace(t *testing.T) {
	checkout, err := filepath.Abs(root)
	require.NoError(t, err)
	dir := outsideModule(t)
	run(t, dir, nil, "go", "mod", "edit", "-require="+module+"@v0.0.0", "-replace="+module+"="+checkout)
	assert.Equal(t, serviceOutput, run(t, dir, []string{"GOPROXY=off"}, "go", "run", "-mod=mod", "."))
}

func TestAnotherModuleUsesALocalGitRepository(t *testing.T) {
	repo := t.TempDir()
	for _, dir := range []string{"handler", "pipeline", "config", "di", "core", "internal"} {
		require.NoError(t, os.CopyFS(filepath.Join(repo, dir), os.DirFS(filepath.Join(root, dir))))
	}
	require.NoError(t, os.WriteFile(filepath.Join(repo, "go.mod"), []byte(read(t, filepath.Join(root, "go.mod"))), 0o600))
	run(t, repo, nil, "git", "init", "--initial-branch=main")
	run(t, repo, nil, "git", "add", ".")
	run(t, repo, nil, "git", "-c", "user.name=test", "-c", "user.email=test@example.com", "-c", "commit.gpgsign=false", "commit", "-m", "test")

	// The real module cache stands in for the proxy, and stays clean.
	env := []string{
		"GOPRIVATE=" + module, "GIT_ALLOW_PROTOCOL=file", "GIT_CONFIG_COUNT=1",
		"GIT_CONFIG_KEY_0=url.file://" + filepath.ToSlash(repo) + ".insteadOf", "GIT_CONFIG_VALUE_0=https://" + module,
		"GOPROXY=file://" + filepath.ToSlash(run(t, root, nil, "go", "env", "GOMODCACHE")) + "/cache/download",
		"GOMODCACHE=" + t.TempDir(), "GOFLAGS=-modcacherw -buildvcs=false", "GOSUMDB=off",
	}
	dir := outsideModule(t)
	run(t, dir, env, "go", "mod", "edit", "-require="+module+"@main")
	assert.Equal(t, serviceOutput, run(t, dir, env, "go", "run", "-mod=mod", "."))
}

//go:build unix

package controllers_test

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestDirectivesThatHaveNoEffectAreFound(t *testing.T) {
	f, shallot := newService(t)
	service := filepath.Join(t.TempDir(), "service")
	f.run(0, "go", "build", "-o", service, ".")
	assert.Contains(t, f.run(0, service, "check"), " 0 warnings")

	// A new service is strict, so each warning stops it.
	f.edit("index_controller.go", "//shallot:get /\n", "//shallot:get /\n//shallot:middleware csrf\n")
	for _, command := range []string{"check", "serve"} {
		assert.Regexp(t, `index_controller.go:\d+: the directives here differ .* run shallot gen`, f.run(1, service, command))
	}

	f.run(0, shallot, "gen", "controller", "users/User")
	assert.Contains(t, f.run(1, service, "check"), "it has no shallot_gen.go")
	f.run(0, shallot, "gen")
	const forgotten = "call users.RegisterAnnotations(app)"
	assert.Contains(t, f.run(1, service, "check"), forgotten, "though nothing imports it")

	f.edit("main.go", "import (", "import (\n\t_ \"example.com/shop/users\"")
	f.run(0, "go", "build", "-o", service, ".")
	require.NoError(t, os.Remove(filepath.Join(f.dir, "go.mod")))
	require.NoError(t, os.RemoveAll(filepath.Join(f.dir, "users")))
	assert.Contains(t, f.run(1, service, "check"), forgotten, "though its source is gone")
}

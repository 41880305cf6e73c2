package project_test

import (
	"flag"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/shallot/shallot/tests/internal/api"
)

var update = flag.Bool("update", false, "rewrite docs/api.txt")

func TestTheExportedAPIIsTheCommittedListing(t *testing.T) {
	listing, file := strings.Join(api.Listing(t), "\n")+"\n", filepath.Join(root, "docs", "api.txt")
	assert.NotContains(t, listing, "/internal/", "an internal type shows in the API")
	if *update {
		require.NoError(t, os.WriteFile(file, []byte(listing), 0o600))
	}
	committed, err := os.ReadFile(file)
	require.NoError(t, err)
	assert.Equal(t, string(committed), listing, "if the change is meant, run: go test ./tests/project -run API -update")
}

func TestEachPublicPackageHasARunnableExample(t *testing.T) {
	for _, p := range api.Packages(t) {
		tests, err := filepath.Glob(filepath.Join(p.Dir, "*_test.go"))
		require.NoError(t, err)
		assert.True(t, slices.ContainsFunc(tests, func(file string) bool {
			text := read(t, file)
			return strings.Contains(text, "\nfunc Example") && strings.Contains(text, "// Output:")
		}), p.PkgPath)
	}
}

func read(t *testing.T, file string) string {
	t.Helper()
	text, err := os.ReadFile(file)
	require.NoError(t, err)
	return string(text)
}

// Package golden holds output to a file. Run a test with -update to rewrite it.
package golden

import (
	"flag"
	"os"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// Flag defines -update, in the test package that calls it.
func Flag() *bool { return flag.Bool("update", false, "rewrite the golden files") }

// Read returns a file's text, with plain line feeds however git checked it out.
func Read(t testing.TB, file string) string {
	t.Helper()
	data, err := os.ReadFile(file)
	require.NoError(t, err)
	return strings.ReplaceAll(string(data), "\r\n", "\n")
}

// Equal asserts that file holds got, or makes it so if update is set.
func Equal(t testing.TB, file, got string, update bool) {
	t.Helper()
	if update {
		require.NoError(t, os.WriteFile(file, []byte(got), 0o600))
	}
	assert.Equal(t, Read(t, file), got, "run with -update to accept the change")
}

// Package compat_test fails when something that worked in a release no longer
// does. See testdata/README.md.
package compat_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/shallot/shallot/tests/internal/api"
	"github.com/shallot/shallot/tests/internal/golden"
)

func TestEveryLineOfAReleasedAPIIsStillThere(t *testing.T) {
	now := api.Listing(t)
	for file, lines := range map[string]int{"testdata/api.txt": 498, "testdata/0.2.0/api.txt": 676} {
		released := strings.Split(strings.TrimSpace(golden.Read(t, file)), "\n")
		require.Len(t, released, lines, "a released listing must not be edited")
		for _, line := range released {
			if !slices.Contains(now, line) {
				t.Errorf("in %s, and gone from the API: %s", file, line)
			}
		}
	}
}

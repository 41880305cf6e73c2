// Package compat_test fails when something that worked in the release no longer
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

func TestEveryLineOfTheReleasedAPIIsStillThere(t *testing.T) {
	released := strings.Split(strings.TrimSpace(golden.Read(t, "testdata/api.txt")), "\n")
	require.Len(t, released, 498, "the released listing must not be edited")
	now := api.Listing(t)
	for _, line := range released {
		if !slices.Contains(now, line) {
			t.Errorf("gone from the API: %s", line)
		}
	}
}

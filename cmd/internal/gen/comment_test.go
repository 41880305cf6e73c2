package gen

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestAnActionKeepsItsDocComment(t *testing.T) {
	const source = `package main

import "context"

//shallot:controller
type Shelf struct{}

// List lists "books".
//
//shallot:get /
//
// Deprecated: search instead.
func (*Shelf) List(context.Context, *struct{}) (string, error) { return "", nil }
`
	dir := newModule(t, map[string]string{"main.go": source})
	plan := func() File {
		files, err := Plan(t.Context(), dir, ".")
		require.NoError(t, err)
		require.Len(t, files, 1)
		return files[0]
	}
	first := plan()
	assert.Contains(t, string(first.Content), `annotations.Doc("List lists \"books\".\n\nDeprecated: search instead."),`)
	require.NoError(t, first.Write())
	write(t, dir, "main.go", strings.Replace(source, "books", "titles", 1))
	assert.True(t, plan().Stale)
}

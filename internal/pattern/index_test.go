package pattern

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestAnIndexMissesNoPatternThatOverlaps(t *testing.T) {
	var all []*Pattern
	var index Index
	for _, first := range []string{"", "/a", "/b", "/{x}", `/{x:\d+}`} {
		for _, second := range []string{"", "/a", "/1", "/v{y}"} {
			for _, end := range []string{"/", "/a", "/*", "/{z}", "/{z:.+}/a", "/b[/a[/{z}]]"} {
				p, err := new(Parser).Parse(first + second + end)
				require.NoError(t, err)
				index.Add(p, len(all))
				all = append(all, p)
			}
		}
	}
	for _, p := range all {
		near := index.Near(p)
		assert.True(t, slices.IsSorted(near))
		for id, other := range all {
			if !other.Disjoint(p) {
				assert.Contains(t, near, id, "%s beside %s", other.Text, p.Text)
			}
		}
	}
}

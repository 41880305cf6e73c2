package router

import (
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/shallot/shallot/internal/pattern"
)

// A rare method's tree doesn't hold the routes for any method, as POST's does.
func TestARareMethodIsRoutedAsACommonOneWouldBe(t *testing.T) {
	random, parser, found := rand.New(rand.NewPCG(3, 4)), new(pattern.Parser), 0
	texts := []string{"/a/b", "/a/{x}", "/{x}/b", "/{x}/{y}", `/a/{x:\w+}`, "/a/{x:[a-c]}", "/a/*", "/*", "/{x:.+}", "/a[/{y}]"}
	for range 500 {
		var common, rare []Route
		for _, i := range random.Perm(2 * len(texts))[:5] {
			p, err := parser.Parse(texts[i/2])
			require.NoError(t, err)
			common, rare = append(common, Route{Scope: pattern.Scope{Pattern: p}}), append(rare, Route{Scope: pattern.Scope{Pattern: p}})
			if i%2 == 0 {
				common[len(common)-1].Methods, rare[len(rare)-1].Methods = []string{"POST"}, []string{"PURGE"}
			}
		}
		byCommon, byRare := New(common, nil, false), New(rare, nil, false)
		for _, path := range []string{"/a", "/a/b", "/a/z", "/z/b", "/a/b/c", "/z"} {
			want, ok := byCommon.Find("POST", "", path)
			got, alsoOK := byRare.Find("PURGE", "", path)
			require.Equal(t, []any{want, ok}, []any{got, alsoOK}, "%s among %v", path, describe(rare))
			if ok {
				found++
			}
		}
	}
	require.Greater(t, found, 1000)
}

func describe(routes []Route) (all []string) {
	for _, r := range routes {
		all = append(all, r.String())
	}
	return all
}

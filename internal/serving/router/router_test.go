package router

import (
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/shallot/shallot/internal/pattern"
)

func TestAMethodIsRoutedAsIfOtherMethodsHadNoRoutes(t *testing.T) {
	random, parser, found := rand.New(rand.NewPCG(3, 4)), new(pattern.Parser), 0
	texts := []string{"/a/b", "/a/{x}", "/{x}/b", "/{x}/{y}", `/a/{x:\w+}`, "/a/{x:[a-c]}", "/a/*", "/*", "/{x:.+}", "/{x:a.*/?}", "/a[/{y}]"}
	methods := [][]string{nil, {"POST"}, {"PURGE"}}
	for range 500 {
		var all, own []Route
		for _, i := range random.Perm(len(methods) * len(texts))[:10] {
			p, err := parser.Parse(texts[i/len(methods)])
			require.NoError(t, err)
			route := Route{Scope: pattern.Scope{Pattern: p, Methods: methods[i%len(methods)]}}
			if all = append(all, route); route.HasMethod("POST") {
				own = append(own, route)
			}
		}
		for _, path := range []string{"/a", "/a/b", "/a/z", "/z/b", "/a/b/c", "/z"} {
			want := served(own, path)
			require.Equal(t, want, served(all, path), "%s among %v", path, describe(all))
			if want != "" {
				found++
			}
		}
	}
	require.Greater(t, found, 1000)
}

// served returns the route that a POST gets, or "".
func served(routes []Route, path string) string {
	rt := New(routes, nil, false)
	if target, ok := rt.Find("POST", "", path); ok {
		return rt.routeOf(target).String()
	}
	return ""
}

func describe(routes []Route) (all []string) {
	for _, r := range routes {
		all = append(all, r.String())
	}
	return all
}

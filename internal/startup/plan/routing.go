package plan

import (
	"net/http"
	"slices"

	"github.com/shallot/shallot/internal/pattern"
	"github.com/shallot/shallot/internal/serving/router"
)

// Scope is short for pattern.Scope, which the plan speaks of on most lines.
type Scope = pattern.Scope

// Verb is short for pattern.Verb.
type Verb = pattern.Verb

// newRouter gives the router what it needs of the plan. Its indexes are those of
// s.Routes and s.Mounts.
func (s *Server) newRouter() *router.Router {
	routes := make([]router.Route, len(s.Routes))
	for i, r := range s.Routes {
		routes[i] = router.Route{Scope: r.Scope, MaxBody: r.MaxBody, Guards: make([]router.Guard, len(r.Layers))}
		for j, l := range r.Layers {
			routes[i].Guards[j] = router.Guard{Instance: l.identity, Scope: l.Scope, Sometimes: l.Sometimes}
		}
	}
	mounts := make([]router.Mount, len(s.Mounts))
	for i, m := range s.Mounts {
		mounts[i] = router.Mount{Scope: m.Scope, Prefix: m.Prefix, Site: &m.Site}
		for _, p := range s.Policies {
			if p.Selects(&m.grouped) && p.Overlapping(&m.Scope) != nil {
				mounts[i].Closed = append(mounts[i].Closed, p.Pattern)
			}
		}
	}
	return router.New(routes, mounts, s.Settings.TrailingSlash.Value == "redirect")
}

// Find returns the route for a request and the form of it that matches, or nil.
func (s *Server) Find(method, host, path string) (*Route, *pattern.Form) {
	if i, ok := s.Router.Find(method, host, path); ok {
		return s.Routes[s.Router.Targets[i].Route], s.Router.Targets[i].Form
	}
	return nil, nil
}

// reaching returns a form of s that may share a request with a route's chain,
// which preflights may borrow, or nil.
func reaching(s *Scope, r *Route) *pattern.Form {
	if slices.Contains(s.Methods, http.MethodOptions) && r.lendsChain() {
		return s.Overlapping(&Scope{Pattern: r.Pattern, Host: r.Host})
	}
	return s.Overlapping(&r.Scope)
}

// applying returns the items whose scope may share a request with route, most
// specific first. index has their patterns.
func applying[T any](items []T, index *pattern.Index, scopeOf func(T) *Scope, route *Route) []T {
	var found []T
	var forms []*pattern.Form
	for _, i := range index.Near(route.Pattern) {
		if f := reaching(scopeOf(items[i]), route); f != nil {
			found, forms = append(found, items[i]), append(forms, f)
		}
	}
	if len(found) < 2 {
		return found
	}
	ordered := make([]T, len(found))
	for i, from := range pattern.Order(forms) {
		ordered[i] = found[from]
	}
	return ordered
}

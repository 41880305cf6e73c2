// Package router decides what answers a request, and hands the request to that
// chain. It answers with indexes, so the plan, explain and the dispatcher all
// ask the same code.
package router

import (
	"cmp"
	"net/http"
	"slices"

	"github.com/shallot/shallot/internal/pattern"
	"github.com/shallot/shallot/internal/serving/static"
)

// Route is what routing needs to know of a route.
type Route struct {
	pattern.Scope
	MaxBody int64
	Guards  []Guard
}

// Guard is one of a route's layers.
type Guard struct {
	Instance  [32]byte       // equal for the same instance
	Scope     *pattern.Scope // what it is bound to, if anything
	Sometimes bool           // only some of the route's requests are in Scope
}

// Mount is a static mount.
type Mount struct {
	pattern.Scope
	Prefix string
	Site   *static.Site
	// Closed has the patterns of policies. A mount has no layers, so it can't meet one.
	Closed []*pattern.Pattern
}

// Target is one form of a route: what the router finds.
type Target struct {
	Route int
	Form  *pattern.Form
}

// Router finds routes. A host's own come first, then those of wildcards from
// the longest, then those for any host.
type Router struct {
	Targets []Target

	routes        []Route
	mounts        []Mount // from the longest prefix
	redirectSlash bool
	methods       []string // all that any route names, sorted
	anyHost       pattern.Tree
	hosts         map[pattern.Host]*pattern.Tree
	wildcards     []pattern.Host
}

// New returns the router of a server. With redirectSlash, a path that only lacks
// or only has a final slash is redirected.
func New(routes []Route, mounts []Mount, redirectSlash bool) *Router {
	rt := &Router{routes: routes, mounts: mounts, redirectSlash: redirectSlash}
	rt.hosts = map[pattern.Host]*pattern.Tree{"": &rt.anyHost}
	for i, r := range routes {
		if rt.hosts[r.Host] == nil {
			if rt.hosts[r.Host] = new(pattern.Tree); r.Host.Wild() {
				rt.wildcards = append(rt.wildcards, r.Host)
			}
		}
		for _, f := range r.Pattern.Forms {
			rt.hosts[r.Host].Add(f, len(rt.Targets), r.Methods)
			rt.Targets = append(rt.Targets, Target{i, f})
		}
		rt.methods = append(rt.methods, r.Methods...)
	}
	slices.Sort(rt.methods)
	rt.methods = slices.Clone(slices.Compact(rt.methods))
	slices.SortFunc(rt.wildcards, func(a, b pattern.Host) int { return cmp.Compare(len(b), len(a)) })
	return rt
}

// Find returns the index of the target for a request. host is the Host header,
// and path a pattern.Path's Text that starts with a slash.
func (rt *Router) Find(method, host, path string) (target int, ok bool) {
	if len(rt.hosts) > 1 {
		host = pattern.HostOf(host)
		if tree := rt.hosts[pattern.Host(host)]; tree != nil && !pattern.Host(host).Wild() {
			target, ok = rt.findIn(tree, method, path)
		}
		for _, wildcard := range rt.wildcards {
			if !ok && wildcard.Matches(host) {
				target, ok = rt.findIn(rt.hosts[wildcard], method, path)
			}
		}
	}
	if ok {
		return target, true
	}
	return rt.findIn(&rt.anyHost, method, path)
}

// findIn sends HEAD where GET goes, unless it has a route of its own.
func (rt *Router) findIn(tree *pattern.Tree, method, path string) (target int, ok bool) {
	target, ok = tree.Find(method, path)
	if method == http.MethodHead && (!ok || rt.routeOf(target).Methods == nil) {
		return tree.Find(http.MethodGet, path)
	}
	return target, ok
}

func (rt *Router) routeOf(target int) *Route { return &rt.routes[rt.Targets[target].Route] }

// allowed returns the methods that have a route for the path, sorted.
func (rt *Router) allowed(host, path string) (methods []string) {
	for _, method := range rt.methods {
		if _, ok := rt.Find(method, host, path); ok {
			methods = append(methods, method)
		}
	}
	return withHead(methods)
}

func withHead(methods []string) []string {
	if slices.Contains(methods, http.MethodGet) {
		methods = append(methods, http.MethodHead)
	}
	slices.Sort(methods)
	return slices.Compact(methods)
}

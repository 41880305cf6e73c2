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
	anyHost       trees
	hosts         map[pattern.Host]*trees // nil if no route is bound to one
	wildcards     []pattern.Host
}

// trees has one host's routes.
type trees struct {
	// These also hold the routes for any method, so one look-up is enough.
	get, post, put, patch, delete pattern.Tree
	// The others don't, since there may be thousands of them.
	rare      map[string]*rareMethod
	anyMethod pattern.Tree
}

type rareMethod struct {
	pattern.Tree
	byShape map[string]int
}

// New returns the router of a server. With redirectSlash, a path that only lacks
// or only has a final slash is redirected.
func New(routes []Route, mounts []Mount, redirectSlash bool) *Router {
	rt := &Router{routes: routes, mounts: mounts, redirectSlash: redirectSlash}
	for i, r := range routes {
		for _, f := range r.Pattern.Forms {
			rt.treesOf(r.Host).add(f, len(rt.Targets), r.Methods)
			rt.Targets = append(rt.Targets, Target{i, f})
		}
		rt.methods = append(rt.methods, r.Methods...)
	}
	slices.Sort(rt.methods)
	rt.methods = slices.Clone(slices.Compact(rt.methods))
	slices.SortFunc(rt.wildcards, func(a, b pattern.Host) int { return cmp.Compare(len(b), len(a)) })
	return rt
}

func (rt *Router) treesOf(host pattern.Host) *trees {
	if host == "" {
		return &rt.anyHost
	}
	if rt.hosts == nil {
		rt.hosts = map[pattern.Host]*trees{}
	}
	if rt.hosts[host] == nil {
		if rt.hosts[host] = new(trees); host.Wild() {
			rt.wildcards = append(rt.wildcards, host)
		}
	}
	return rt.hosts[host]
}

func (t *trees) add(f *pattern.Form, target int, methods []string) {
	if methods == nil {
		for _, tree := range []*pattern.Tree{&t.get, &t.post, &t.put, &t.patch, &t.delete, &t.anyMethod} {
			tree.Add(f, target, false)
		}
	}
	for _, method := range methods {
		if tree := t.common(method); tree != nil {
			tree.Add(f, target, true)
			continue
		}
		if t.rare == nil {
			t.rare = map[string]*rareMethod{}
		}
		if t.rare[method] == nil {
			t.rare[method] = &rareMethod{byShape: map[string]int{}}
		}
		t.rare[method].Add(f, target, true)
		t.rare[method].byShape[f.Shape()] = target
	}
}

func (t *trees) common(method string) *pattern.Tree {
	switch method {
	case http.MethodGet:
		return &t.get
	case http.MethodPost:
		return &t.post
	case http.MethodPut:
		return &t.put
	case http.MethodPatch:
		return &t.patch
	case http.MethodDelete:
		return &t.delete
	}
	return nil
}

// Find returns the index of the target for a request. host is the Host header,
// and path a pattern.Path's Text that starts with a slash.
func (rt *Router) Find(method, host, path string) (target int, ok bool) {
	if rt.hosts != nil {
		if target, ok = rt.findBound(method, pattern.HostOf(host), path); ok {
			return target, true
		}
	}
	if tree := rt.anyHost.common(method); tree != nil {
		return tree.Find(path)
	}
	return rt.findIn(&rt.anyHost, method, path)
}

func (rt *Router) findBound(method, host, path string) (target int, ok bool) {
	if t := rt.hosts[pattern.Host(host)]; t != nil && !pattern.Host(host).Wild() {
		target, ok = rt.findIn(t, method, path)
	}
	for _, wildcard := range rt.wildcards {
		if !ok && wildcard.Matches(host) {
			target, ok = rt.findIn(rt.hosts[wildcard], method, path)
		}
	}
	return target, ok
}

func (rt *Router) findIn(t *trees, method, path string) (target int, ok bool) {
	if tree := t.common(method); tree != nil {
		return tree.Find(path)
	}
	other, hasOther := t.anyMethod.Find(path)
	if rare := t.rare[method]; rare != nil {
		if own, ok := rare.Find(path); ok {
			if !hasOther || rt.beats(own, other) {
				return own, true
			}
			if own, ok = rare.byShape[rt.Targets[other].Form.Shape()]; ok { // which overrides the other
				return own, true
			}
		}
	}
	if method == http.MethodHead { // it goes where GET does, unless it has a route of its own
		return t.get.Find(path)
	}
	return other, hasOther
}

// beats reports whether a method's own target wins over one for any method, as
// it would if they were in one tree.
func (rt *Router) beats(own, other int) bool {
	first, second := rt.Targets[min(own, other)].Form, rt.Targets[max(own, other)].Form
	return (pattern.Order([]*pattern.Form{first, second})[0] == 0) == (own < other)
}

func (rt *Router) has(method, host, path string) bool {
	_, ok := rt.Find(method, host, path)
	return ok
}

// allowed returns the methods that have a route for the path, sorted.
func (rt *Router) allowed(host, path string) (methods []string) {
	for _, method := range rt.methods {
		if rt.has(method, host, path) {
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

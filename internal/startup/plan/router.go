package plan

import (
	"cmp"
	"net/http"
	"slices"

	"github.com/shallot/shallot/internal/pattern"
)

// router finds routes. A host's own come first, then those of wildcards from
// the longest, then those for any host.
type router struct {
	anyHost   table
	exact     map[pattern.Host]*table
	wildcards []*table
	bound     bool     // some route is bound to a host
	methods   []string // all that any route names, sorted
}

// table has one host's trees. A route for any method is in each of them.
type table struct {
	host     pattern.Host
	byMethod map[string]*pattern.Tree
	other    *pattern.Tree // for a method that no route names

	get, post, put, patch, delete *pattern.Tree // the common ones, without the map
}

func (s *Server) buildRouter() {
	rt := &s.router
	rt.exact = map[pattern.Host]*table{}
	byHost := map[pattern.Host][]*Target{}
	for _, r := range s.Routes {
		for _, f := range r.Pattern.Forms {
			t := &Target{Index: len(s.Targets), Route: r, Form: f}
			s.Targets, byHost[r.Host] = append(s.Targets, t), append(byHost[r.Host], t)
		}
		rt.methods = append(rt.methods, r.Methods...)
	}
	slices.Sort(rt.methods)
	rt.methods = slices.Clone(slices.Compact(rt.methods))
	rt.anyHost = *newTable("", byHost[""])
	for host, targets := range byHost {
		if host.Wild() {
			rt.wildcards = append(rt.wildcards, newTable(host, targets))
		} else if host != "" {
			rt.exact[host] = newTable(host, targets)
		}
	}
	rt.bound = len(rt.exact)+len(rt.wildcards) > 0
	slices.SortFunc(rt.wildcards, func(a, b *table) int { return cmp.Compare(len(b.host), len(a.host)) })
}

func newTable(host pattern.Host, targets []*Target) *table {
	t := &table{host: host, byMethod: map[string]*pattern.Tree{}, other: new(pattern.Tree)}
	for _, target := range targets {
		for _, method := range target.Route.Methods {
			if t.byMethod[method] == nil {
				t.byMethod[method] = new(pattern.Tree)
			}
		}
	}
	for _, target := range targets {
		for _, method := range target.Route.Methods {
			t.byMethod[method].Add(target.Form, target.Index, true)
		}
		if target.Route.Methods == nil {
			t.other.Add(target.Form, target.Index, false)
			for _, tree := range t.byMethod {
				tree.Add(target.Form, target.Index, false)
			}
		}
	}
	of := func(method string) *pattern.Tree { return cmp.Or(t.byMethod[method], t.other) }
	t.get, t.post, t.put = of(http.MethodGet), of(http.MethodPost), of(http.MethodPut)
	t.patch, t.delete = of(http.MethodPatch), of(http.MethodDelete)
	return t
}

// tree returns the tree for any method but HEAD.
func (t *table) tree(method string) *pattern.Tree {
	switch method {
	case http.MethodGet:
		return t.get
	case http.MethodPost:
		return t.post
	case http.MethodPut:
		return t.put
	case http.MethodPatch:
		return t.patch
	case http.MethodDelete:
		return t.delete
	}
	return cmp.Or(t.byMethod[method], t.other)
}

func (s *Server) findIn(t *table, method, path string) (index int, ok bool) {
	if method != http.MethodHead {
		return t.tree(method).Find(path)
	}
	// HEAD goes where GET does, unless it has a route of its own.
	if index, ok = t.tree(method).Find(path); ok && s.Targets[index].Route.Methods != nil {
		return index, true
	}
	return t.get.Find(path)
}

// Find returns the route for a request, or nil. host is the Host header, and
// path a pattern.Path's Text that starts with a slash.
func (s *Server) Find(method, host, path string) *Target {
	if index, ok := s.FindIndex(method, host, path); ok {
		return s.Targets[index]
	}
	return nil
}

// FindIndex is Find for a caller that needs only Target.Index.
func (s *Server) FindIndex(method, host, path string) (index int, ok bool) {
	if s.router.bound {
		if index, ok = s.findBound(method, pattern.HostOf(host), path); ok {
			return index, true
		}
	}
	if method == http.MethodGet {
		return s.router.anyHost.get.Find(path)
	}
	return s.findIn(&s.router.anyHost, method, path)
}

func (s *Server) findBound(method, host, path string) (index int, ok bool) {
	if t := s.router.exact[pattern.Host(host)]; t != nil {
		index, ok = s.findIn(t, method, path)
	}
	for _, t := range s.router.wildcards {
		if !ok && t.host.Matches(host) {
			index, ok = s.findIn(t, method, path)
		}
	}
	return index, ok
}

// allowed returns the methods that have a route for the path, sorted.
func (s *Server) allowed(host, path string) (methods []string) {
	for _, method := range s.router.methods {
		if s.Find(method, host, path) != nil {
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

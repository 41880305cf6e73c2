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
	host      pattern.Host
	get, post *pattern.Tree[*Target] // the commonest two, without the map
	byMethod  map[string]*pattern.Tree[*Target]
	other     *pattern.Tree[*Target] // for a method that no route names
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
	t := &table{host: host, byMethod: map[string]*pattern.Tree[*Target]{}, other: new(pattern.Tree[*Target])}
	for _, target := range targets {
		for _, method := range target.Route.Methods {
			if t.byMethod[method] == nil {
				t.byMethod[method] = new(pattern.Tree[*Target])
			}
		}
	}
	for _, target := range targets {
		for _, method := range target.Route.Methods {
			t.byMethod[method].Add(target.Form, target, true)
		}
		if target.Route.Methods == nil {
			t.other.Add(target.Form, target, false)
			for _, tree := range t.byMethod {
				tree.Add(target.Form, target, false)
			}
		}
	}
	t.get, t.post = cmp.Or(t.byMethod[http.MethodGet], t.other), cmp.Or(t.byMethod[http.MethodPost], t.other)
	return t
}

func (t *table) find(method, path string, starts *pattern.Starts) *Target {
	tree := t.get
	switch method {
	case http.MethodGet:
	case http.MethodPost:
		tree = t.post
	case http.MethodHead:
		// HEAD goes where GET does, unless it has a route of its own.
		if own := t.byMethod[method]; own != nil {
			if leaf := own.Find(path, starts); leaf != nil && leaf.Value.Route.Methods != nil {
				return leaf.Value
			}
		}
	default:
		tree = cmp.Or(t.byMethod[method], t.other)
	}
	if leaf := tree.Find(path, starts); leaf != nil {
		return leaf.Value
	}
	return nil
}

// Find returns the route for a request, or nil. host is the Host header, and
// path a pattern.Path's Text that starts with a slash.
func (s *Server) Find(method, host, path string, starts *pattern.Starts) *Target {
	if s.router.bound {
		if t := s.router.findBound(method, pattern.HostOf(host), path, starts); t != nil {
			return t
		}
	}
	return s.router.anyHost.find(method, path, starts)
}

func (rt *router) findBound(method, host, path string, starts *pattern.Starts) *Target {
	if t := rt.exact[pattern.Host(host)]; t != nil {
		if found := t.find(method, path, starts); found != nil {
			return found
		}
	}
	for _, t := range rt.wildcards {
		if t.host.Matches(host) {
			if found := t.find(method, path, starts); found != nil {
				return found
			}
		}
	}
	return nil
}

// allowed returns the methods that have a route for the path, sorted.
func (s *Server) allowed(host, path string) (methods []string) {
	for _, method := range s.router.methods {
		if s.Find(method, host, path, new(pattern.Starts)) != nil {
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

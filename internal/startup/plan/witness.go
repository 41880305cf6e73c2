package plan

import (
	"net/http"
	"slices"

	"github.com/shallot/shallot/internal/pattern"
)

// maxShadows bounds how many more specific routes are ruled out for one route.
const maxShadows = 256

// witness looks for a request that r serves, that is in every scope of in, and
// in no scope of out. example is empty if the search gave up; found is then set,
// so that nothing passes unproven.
func (s *Server) witness(r *Route, in, out []*Scope) (example string, found bool) {
	example, found = s.witnessAs(r.chainVerbs(in, out), r, in, out)
	if !found && r == s.Unmatched && len(in) == 0 {
		return "a redirect, such as that of //", true // it passes no layer that has a narrower scope
	}
	return example, found
}

// witnessAs is witness for requests with one of these verbs.
func (s *Server) witnessAs(verbs []Verb, r *Route, in, out []*Scope) (example string, found bool) {
	return search(verbs, &r.Scope, in, out, func(verb Verb, host string, all, none []*pattern.Form) (string, bool) {
		return s.servedPath(r, verb.Method, host, all, none)
	})
}

// chainVerbs returns a verb of each kind that enters r's chain and that the scopes can tell apart.
func (r *Route) chainVerbs(in, out []*Scope) []Verb {
	verbs := r.Verbs(methodsOf(slices.Concat(in, out)...))
	if r.lendsChain() && slices.Contains(methodsOf(in...), http.MethodOptions) {
		for _, v := range verbs {
			verbs = append(verbs, Verb{Method: v.Method, Preflight: true})
		}
	}
	return verbs
}

// encodedWitness is witnessAs for the requests with encoded slashes. On a route that
// spans segments, these are also in the scopes of their decoded path, which may be
// outside the route or belong to another.
func (s *Server) encodedWitness(verbs []Verb, r *Route, in, out []*Scope) (example string, found bool) {
	if r == s.Unmatched || len(in) == 0 || !slices.ContainsFunc(r.Pattern.Forms, (*pattern.Form).Spans) {
		return "", false
	}
	example, found = search(verbs, &Scope{Pattern: s.Unmatched.Pattern, Host: r.Host}, in, out, func(_ Verb, _ string, all, none []*pattern.Form) (string, bool) {
		return pattern.Find(all, none)
	})
	if example != "" {
		example += " spelled with %2F, which this route takes"
	}
	return example, found
}

// finder looks for a path that matches all of some forms and none of others.
type finder func(verb Verb, host string, all, none []*pattern.Form) (path string, found bool)

// search tries find on each verb. The example names the verb where that matters.
func search(verbs []Verb, within *Scope, in, out []*Scope, find finder) (example string, found bool) {
	for _, verb := range verbs {
		misses := func(s *Scope) bool { return !verb.In(s.Methods) }
		if slices.ContainsFunc(in, misses) {
			continue
		}
		if example, found = searchHosts(verb, within, in, slices.DeleteFunc(slices.Clone(out), misses), find); !found {
			continue
		}
		if example != "" && methodsOf(slices.Concat(in, out)...) != nil {
			example = verb.String() + " " + example
		}
		return example, true
	}
	return "", false
}

// searchHosts tries find on each kind of host and each choice of forms.
func searchHosts(verb Verb, within *Scope, in, out []*Scope, find finder) (example string, found bool) {
	// Hosts fall into few classes, so one sample of each settles them all.
	hosts := []pattern.Host{within.Host}
	for _, scope := range slices.Concat(in, out) {
		if within.Host.Covers(scope.Host) && !slices.Contains(hosts, scope.Host) {
			hosts = append(hosts, scope.Host)
		}
	}
	for _, host := range hosts {
		name := host.Sample()
		if slices.ContainsFunc(in, func(s *Scope) bool { return !s.Host.Matches(name) }) {
			continue
		}
		var none []*pattern.Form
		for _, scope := range out {
			if scope.Host.Matches(name) {
				none = append(none, scope.Pattern.Forms...)
			}
		}
		for _, all := range combinations(append([]*Scope{within}, in...)) {
			if path, found := find(verb, name, all, none); found && path != "" {
				return string(host) + pattern.Path{Text: path}.Escaped(), true
			} else if found {
				return "", true
			}
		}
	}
	return "", false
}

// combinations returns every choice of one form from each scope.
func combinations(scopes []*Scope) [][]*pattern.Form {
	all := [][]*pattern.Form{nil}
	for _, scope := range scopes {
		var longer [][]*pattern.Form
		for _, forms := range all {
			for _, f := range scope.Pattern.Forms {
				longer = append(longer, append(slices.Clip(forms), f))
			}
		}
		all = longer
	}
	return all
}

// servedPath is pattern.Find for the paths that no better route takes from r.
// It asks the router about each path that it finds, and rules that route out.
func (s *Server) servedPath(r *Route, method, host string, all, none []*pattern.Form) (string, bool) {
	if r.Methods == nil {
		// Scopes ignore a method's case and the router doesn't, so "post" gets here past a route for POST.
		method = otherMethod
	}
	for shadows := slices.Clip(none); ; {
		path, found := pattern.Find(all, shadows)
		if !found || path == "" || len(shadows) > len(none)+maxShadows {
			return path, found
		}
		winner, form := s.Find(method, host, path)
		if winner == nil || winner == r {
			return path, true
		}
		// A route that wins only by registration may not win on all its paths. One for
		// HEAD does win on all, over a route that only takes HEAD along with GET.
		ownHead := method == http.MethodHead && slices.Contains(winner.Methods, method) && !slices.Contains(r.Methods, method)
		if r != s.Unmatched && winner.Host == r.Host && !form.Outranks(all[0]) && !ownHead {
			return path, true
		}
		shadows = append(shadows, form)
	}
}

// conditions returns the scopes that a request must be in, and must not be in,
// for l to run.
func (l *Layer) conditions() (in, out []*Scope) {
	if l.Sometimes {
		in = []*Scope{l.Scope}
	}
	return in, l.Unless
}

// MaxTies bounds how many routes that differ only in constraints are compared.
const MaxTies = 32

// AlwaysBefore returns a route that takes requests from r, if r gets none at all.
func (s *Server) AlwaysBefore(r *Route) (winner *Route) {
	for _, v := range r.Verbs(nil) {
		for _, f := range r.Pattern.Forms {
			for taken := []*pattern.Form{}; ; {
				path, found := pattern.Find([]*pattern.Form{f}, taken)
				if !found {
					break
				}
				if path == "" || len(taken) > MaxTies {
					return nil
				}
				other, form := s.Find(v.Method, r.Host.Sample(), path)
				if other == nil || other == r {
					return nil
				}
				winner, taken = other, append(taken, form)
			}
		}
	}
	return winner
}

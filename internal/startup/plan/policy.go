package plan

import (
	"fmt"
	"net/http"
	"regexp"
	"slices"
	"strings"

	"github.com/shallot/shallot/internal/fault"
	"github.com/shallot/shallot/internal/startup/decl"
)

// Policy names layers that every request in its scope must pass.
type Policy struct {
	At fault.Pos
	Scope
	Meta    string // if set, it holds only for the routes that have this metadata
	Require []string
	Except  []*Scope    // routes, by the shape of their pattern
	Written []decl.Text // each of Except, as it was declared
}

// String names what the policy is for.
func (p *Policy) String() string {
	if p.Meta == "" {
		return p.Scope.String()
	}
	return p.Scope.String() + " with meta " + p.Meta
}

// Selects reports whether r has the metadata, if any, that the policy goes by. As
// for a contract, an empty value is none.
func (p *Policy) Selects(r *Route) bool { return p.Meta == "" || r.Meta[p.Meta] != "" }

// Bears reports whether some of r's requests may be in the policy's scope.
func (p *Policy) Bears(r *Route) bool {
	return p.Selects(r) && !p.Pattern.Disjoint(r.Pattern) && p.Overlapping(&r.Scope) != nil // Disjoint rules most routes out sooner
}

// Exempts reports whether except lists r for every method that the policy covers.
func (p *Policy) Exempts(r *Route) bool { return len(p.verbsOn(r, nil)) == 0 }

// ExemptsMethod reports whether except lists r for one method.
func (p *Policy) ExemptsMethod(r *Route, method string) bool {
	return slices.ContainsFunc(p.Except, func(e *Scope) bool { return e.HasMethod(method) && e.Pattern.SameShape(r.Pattern) })
}

// MethodSamples returns one of each kind of methods, or of any if that is nil,
// that policies can tell apart.
func MethodSamples(methods []string, policies []*Policy) (samples []string) {
	named := slices.Clone(methods)
	for _, p := range policies {
		named = append(named, methodsOf(append(slices.Clip(p.Except), &p.Scope)...)...)
	}
	for _, v := range (&Route{Scope: Scope{Methods: methods}}).Verbs(named) {
		samples = append(samples, v.Method)
	}
	return samples
}

// verbsOn returns the verbs of r that the policy holds for, as far as its own
// methods and those of layers tell them apart.
func (p *Policy) verbsOn(r *Route, layers []*Scope) []Verb {
	return slices.DeleteFunc(r.Verbs(slices.Concat(p.Methods, methodsOf(p.Except...), methodsOf(layers...))), func(v Verb) bool {
		return !v.In(p.Methods) || p.ExemptsMethod(r, v.Method)
	})
}

func (sb *serverBuilder) addPolicy(d decl.Policy) {
	if !d.Match.Given() && !d.Meta.Given() {
		return
	}
	if d.Meta.Given() && d.Meta.Value == "" {
		sb.faults.Addf(d.Meta.At, "meta is empty: give the name of some metadata, or remove the key")
		return
	}
	scope := sb.scope(new(group), d.Match, decl.Text{}, d.Methods, d.At)
	if sb.mentions = append(sb.mentions, d.Require...); scope == nil {
		return
	}
	p := &Policy{At: d.At, Scope: *scope, Meta: d.Meta.Value}
	for _, name := range d.Require {
		p.Require = append(p.Require, name.Value)
	}
	for _, text := range d.Except {
		methods, path := cutMethods(text)
		if except := (&Scope{Pattern: sb.parse("", path), Methods: sb.methods(methods)}); except.Pattern != nil {
			p.Except, p.Written = append(p.Except, except), append(p.Written, text)
			sb.checkException(p, except, text)
		}
	}
	sb.Policies = append(sb.Policies, p)
}

// Excepted returns the routes under p that have the pattern of except, whatever their methods.
func (s *Server) Excepted(p *Policy, except *Scope) (routes []*Route) {
	for _, r := range s.Routes {
		if !except.Pattern.Disjoint(r.Pattern) && !p.Pattern.Disjoint(r.Pattern) && r.Pattern.SameShape(except.Pattern) {
			routes = append(routes, r)
		}
	}
	return routes
}

// checkException reports an entry under except that names no route.
func (sb *serverBuilder) checkException(p *Policy, except *Scope, text decl.Text) {
	if sb.partial {
		return
	}
	var labels []string
	found := false
	for _, r := range sb.Excepted(p, except) {
		labels = append(labels, r.Label())
		for _, v := range r.Verbs(slices.Concat(p.Methods, except.Methods)) {
			found = found || v.In(except.Methods)
		}
	}
	switch {
	case labels == nil:
		var patterns []string
		for _, r := range sb.Routes {
			if !p.Pattern.Disjoint(r.Pattern) {
				patterns = append(patterns, r.Pattern.Text)
			}
		}
		sb.faults.Addf(text.At, "except: no route under %s has the pattern %q%s", p.Pattern.Text, except.Pattern.Text, fault.Suggest(except.Pattern.Text, patterns))
	case !found:
		sb.faults.Addf(text.At, "except: there is no route %s, only %s", text.Value, strings.Join(labels, " and "))
	}
}

// missingLayers returns a test for whether a layer that a fault kept out of the
// plan may be the named one: misspelled, or bound to the same component.
func (b *builder) missingLayers() func(name string) bool {
	last := b.Container.LastName
	missing := map[string]bool{}
	for _, name := range slices.Compact(slices.Sorted(slices.Values(b.missing))) {
		if missing[last(name)] = true; !b.Knows(name) {
			missing[last(fault.Nearest(name, b.Container.Names(nil)))] = true
		}
	}
	return func(name string) bool { return missing[last(name)] }
}

// meets reports whether l counts as the layer that a policy requires.
func (l *Layer) meets(name string) bool { return l.Is(name) && !l.Contract.Optional }

// AlwaysMeets reports whether every request of r passes the layer that a policy names.
func (r *Route) AlwaysMeets(name string) bool {
	return slices.ContainsFunc(r.Layers, func(l Layer) bool { return !l.Sometimes && l.meets(name) })
}

func (p *prover) checkPolicy(r *Route, policy *Policy) {
	if r == p.Unmatched || !policy.Bears(r) || p.unsure && !policy.Pattern.Covers(r.Pattern) {
		return
	}
	for _, name := range policy.Require {
		if !r.AlwaysMeets(name) && (!p.unsure || !p.mayBeMissing(name)) {
			p.checkRequired(r, policy, name)
		}
	}
}

// checkRequired looks for requests under the policy that get past the named layer.
func (p *prover) checkRequired(r *Route, policy *Policy, name string) {
	var partial []*Scope
	var notes []string
	for _, l := range r.Layers {
		if l.meets(name) {
			partial = append(partial, l.Scope)
		} else if l.Is(name) {
			notes = append(notes, fmt.Sprintf("%q at %s is optional, so it meets no policy", l.Name, l.At))
		}
	}
	var open []string
	var details []string
	for _, verb := range policy.verbsOn(r, partial) {
		example, found := p.witnessAs([]Verb{verb}, r, []*Scope{&policy.Scope}, partial)
		if !found {
			continue
		}
		if open == nil && (len(partial) > 0 || !policy.Pattern.Covers(r.Pattern)) {
			details = append(details, fmt.Sprintf("it runs without %q %s", name, onPath(example)))
		}
		open = append(open, verb.Method)
	}
	if open == nil {
		return
	}
	for _, d := range r.Dropped {
		if d.Reason == Without && d.Is(name) {
			notes = append(notes, fmt.Sprintf("%q is removed by without at %s", d.Name, d.By))
		}
	}
	notes = append(notes, p.changesTo(r, name)...)
	advice := fmt.Sprintf("add %q to the route, or list %s under the policy's except", name, exceptionsFor(r, open))
	p.found.add(r, fmt.Sprintf("the policy for %s at %s requires %q", policy.String(), policy.At, name), nil, slices.Concat(details, notes, []string{advice})...)
}

// exceptionsFor returns the entries of except that exempt these methods of r.
func exceptionsFor(r *Route, methods []string) string {
	if slices.Contains(methods, otherMethod) {
		return r.Pattern.Text
	}
	var entries []string
	for _, method := range methods {
		if method != http.MethodHead || !slices.Contains(methods, http.MethodGet) {
			entries = append(entries, method+" "+r.Pattern.Text)
		}
	}
	return strings.Join(entries, " and ")
}

var guardNames = regexp.MustCompile(`(?i)auth($|[^o]|ori[sz])|jwt|guard`)

// IsGuard reports whether p seems to keep strangers out: by its contract, by a
// policy, or if byName is set, by what it is called. A policy may require a layer
// such as rate-limit too, but the contract of that says that it is none.
func (s *Server) IsGuard(p *Part, byName bool) bool {
	if p.Contract.Guards || p.Contract.Optional || p.Contract.Complete {
		return p.Contract.Guards
	}
	if byName && (guardNames.MatchString(p.Name) || p.Component != nil && slices.ContainsFunc(p.Component.Names, guardNames.MatchString)) {
		return true
	}
	return slices.ContainsFunc(s.Policies, func(policy *Policy) bool { return slices.ContainsFunc(policy.Require, p.Is) })
}

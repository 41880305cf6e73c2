package plan

import (
	"fmt"
	"slices"

	"github.com/shallot/shallot/internal/fault"
	"github.com/shallot/shallot/internal/startup/decl"
)

func (sb *serverBuilder) addPolicy(d decl.Policy) {
	if !d.Match.Given() {
		return
	}
	scope := sb.scope(new(group), d.Match, decl.Text{}, d.At)
	if sb.mentions = append(sb.mentions, d.Require...); scope == nil {
		return
	}
	p := &Policy{At: d.At, Match: scope.Pattern}
	for _, name := range d.Require {
		p.Require = append(p.Require, name.Value)
	}
	var under []*Route
	var patterns []string
	for _, r := range sb.Routes {
		if !p.Match.Disjoint(r.Pattern) {
			under, patterns = append(under, r), append(patterns, r.Pattern.Text)
		}
	}
	if len(under) == 0 {
		sb.faults.Warnf(d.At, "the policy for %s guards no route", p.Match.Text)
	}
	for _, text := range d.Except {
		except := sb.parse("", text)
		if except == nil {
			continue
		}
		p.Except = append(p.Except, except)
		if !sb.partial && !slices.ContainsFunc(under, func(r *Route) bool { return r.Pattern.SameShape(except) }) {
			sb.faults.Addf(text.At, "except: no route under %s has the pattern %q%s", p.Match.Text, text.Value, fault.Suggest(text.Value, patterns))
		}
	}
	sb.Policies = append(sb.Policies, p)
}

// missingLayers returns a test for whether a layer that a fault kept out of the
// plan may be the named one: misspelled, or bound to the same component.
func (b *builder) missingLayers() func(name string) bool {
	last := func(name string) string { return b.resolver.Last(decl.Ref{Use: decl.Text{Value: name}}).Use.Value }
	missing := map[string]bool{}
	for _, name := range slices.Compact(slices.Sorted(slices.Values(b.missing))) {
		if missing[last(name)] = true; !b.knows(name) {
			missing[last(fault.Nearest(name, b.resolver.Names(nil)))] = true
		}
	}
	return func(name string) bool { return missing[last(name)] }
}

func (p *prover) checkPolicy(r *Route, policy *Policy) {
	if r == p.Unmatched || policy.Match.Disjoint(r.Pattern) || policy.Exempts(r) || p.unsure && !policy.Match.Covers(r.Pattern) {
		return
	}
	for _, name := range policy.Require {
		if p.unsure && p.mayBeMissing(name) {
			continue
		}
		if slices.ContainsFunc(r.Layers, func(l Layer) bool { return l.Is(name) && !l.Sometimes }) {
			continue
		}
		var partial []*Scope
		for _, l := range r.Layers {
			if l.Is(name) {
				partial = append(partial, l.Scope)
			}
		}
		example, found := p.witness(r, []*Scope{{Pattern: policy.Match}}, partial)
		if !found {
			continue
		}
		var details []string
		if len(partial) > 0 || !policy.Match.Covers(r.Pattern) {
			details = append(details, fmt.Sprintf("it runs without %q %s", name, onPath(example)))
		}
		for _, d := range r.Dropped {
			if d.Reason == Without && d.Is(name) {
				details = append(details, fmt.Sprintf("%q is removed by without at %s", d.Name, d.By))
			}
		}
		details = append(details, fmt.Sprintf("add %q to the route, or list %s under the policy's except", name, r.Pattern.Text))
		p.errors.add(r, fmt.Sprintf("the policy for %s at %s requires %q", policy.Match.Text, policy.At, name), nil, details...)
	}
}

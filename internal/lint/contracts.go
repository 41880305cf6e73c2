package lint

import (
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strings"

	"github.com/shallot/shallot/internal/fault"
	"github.com/shallot/shallot/internal/fields"
	"github.com/shallot/shallot/internal/startup/decl"
	"github.com/shallot/shallot/internal/startup/plan"
	"github.com/shallot/shallot/internal/startup/yamldoc"
	"github.com/shallot/shallot/pipeline"
)

// This file warns of contracts that are written and can't be held.

// idleContracts finds contracts that aren't seen, or that say what their part's role can't do.
func (l *linter) idleContracts() {
	hidden := map[reflect.Type]string{}
	for _, p := range withNamed(l.Parts) {
		t := p.Type()
		if _, seen := hidden[t]; !seen {
			hidden[t] = hiddenContract(t)
		}
		if why := hidden[t]; why != "" {
			l.Warnf(fault.IdleContract.Named(p.Name), p.At, "the contract of %q is not seen: %s", p.Name, why)
		}
		l.warnOfIdleFields(p)
	}
}

// withNamed adds a part with no role for each component that an option names, at any depth.
func withNamed(parts []*plan.Part) []*plan.Part {
	all, seen := slices.Clip(parts), map[yamldoc.Digest]bool{}
	for i := 0; i < len(all); i++ { //nolint:intrange // The list grows.
		if c := all[i].Component; c != nil && !seen[c.Key] {
			seen[c.Key] = true
			for _, n := range c.Named() {
				all = append(all, &plan.Part{Name: n.Names[0], At: n.At, Contract: n.Contract, Component: n.Component})
			}
		}
	}
	return all
}

func (l *linter) warnOfIdleFields(p *plan.Part) {
	c := p.Contract
	if p.Role == "middleware" || p.Role == "hook" || p.Role == "" {
		return
	}
	var idle []string
	note := func(field string, set bool) {
		if set {
			idle = append(idle, field)
		}
	}
	note("Provides", len(c.Provides) > 0)
	note("Requires", len(c.Requires) > 0 && p.Role != "handler")
	note("Meta", len(c.Meta) > 0 && p.Role != "handler")
	note("Input", c.Input != nil && p.Role != "handler")
	note("Guards", c.Guards)
	note("Before", len(c.Before) > 0)
	note("Once", c.Once != "")
	// One type may be a layer too, and have a contract for that.
	if idle != nil && !p.CanBeLayer() {
		l.Warnf(fault.IdleContract.Named(p.Name), p.At, "%q is the %s here, so its contract's %s can have no effect: declare that on a layer", p.Name, p.Role, strings.Join(idle, " and "))
	}
}

// hiddenContract says why a type that seems to declare a contract doesn't, or returns "".
func hiddenContract(t reflect.Type) string {
	declarer, contract := reflect.TypeFor[pipeline.Declarer](), reflect.TypeFor[pipeline.Contract]()
	if t.Implements(declarer) || t.Kind() == reflect.Interface {
		return ""
	}
	if fields.Has[pipeline.Declarer](t) {
		return fmt.Sprintf("its method is on *%s, so give a pointer", t)
	}
	for m := range t.Methods() {
		if m.Type.NumOut() > 0 && fields.Indirect(m.Type.Out(0)) == contract {
			return fmt.Sprintf("the method %s must be Contract() pipeline.Contract", m.Name)
		}
	}
	if name := decl.EmbeddedDeclarer(t); name != "" {
		return fmt.Sprintf("%s doesn't inherit the method from %s, so give it one of its own", t, name)
	}
	return ""
}

// contractNames finds misspelled names in contracts. An unknown name alone is
// no slip, since the layer that it stands for needn't be present.
func (l *linter) contractNames() {
	var known []string
	for _, p := range l.Parts {
		for _, name := range slices.Concat(p.Contract.Before, p.Contract.After, slices.Collect(maps.Keys(p.Contract.BetterAfter))) {
			if l.Knows(name) || p.Contract.Complete {
				continue
			}
			if known == nil {
				known = l.LayerNames()
			}
			if near := fault.Nearest(name, known); near != "" && !p.Is(near) {
				l.Warnf(fault.IdleContract.Named(p.Name), p.At, "the contract of %q names %q, which is unknown (did you mean %q?)", p.Name, name, near)
			}
		}
	}
}

// contractOrder finds the orders that contracts prefer, or that no priority could give.
func (l *linter) contractOrder(s *plan.Server) {
	found := plan.Findings{Server: s}
	for _, r := range append(slices.Clip(s.Routes), s.Unmatched) {
		findBetterAfter(&found, r)
		findEarlyHooks(&found, r)
		findTwins(&found, r)
	}
	found.Report(&l.List)
}

func findBetterAfter(found *plan.Findings, r *plan.Route) {
	for i := range r.Layers {
		layer := &r.Layers[i]
		if len(layer.Contract.BetterAfter) == 0 {
			continue
		}
		for _, name := range slices.Sorted(maps.Keys(layer.Contract.BetterAfter)) {
			if other := found.Server.Together(r, layer, r.Layers[i+1:], name); other != nil {
				text := fmt.Sprintf("%q runs before %q: %s", layer.Name, other.Name, layer.Contract.BetterAfter[name])
				found.Warn(fault.LayerOrder.Named(layer.Name), r, text, []*plan.Layer{layer, other}, plan.Raise(other, layer))
			}
		}
	}
}

// findEarlyHooks holds Before and After where a before_serve hook is one of the
// two. Hooks run before all layers, and no priority changes that.
func findEarlyHooks(found *plan.Findings, r *plan.Route) {
	if len(r.Hooks) == 0 {
		return
	}
	all := r.Steps()
	for i, hook := range all[:len(all)-len(r.Layers)] {
		for _, later := range all[i+1:] {
			if !slices.ContainsFunc(hook.Contract.After, later.Is) && !slices.ContainsFunc(later.Contract.Before, hook.Is) {
				continue
			}
			if found.Server.Together(r, hook, []plan.Layer{*later}, later.Name) != nil {
				found.Warn(fault.LayerOrder.Named(hook.Name), r, fmt.Sprintf("a contract wants %q before %q, but that hook runs first", later.Name, hook.Name),
					[]*plan.Layer{hook, later}, "make both of them middleware, which has priorities")
			}
		}
	}
}

// findTwins finds two instances on one request, where their contracts want one.
func findTwins(found *plan.Findings, r *plan.Route) {
	all := slices.DeleteFunc(r.Steps(), func(l *plan.Layer) bool { return l.Contract.Once == "" })
	for i, inner := range all {
		for _, outer := range all[:i] {
			twins := outer.Contract.Once == inner.Contract.Once && !outer.Same(inner.Part)
			if twins && found.Server.Together(r, inner, []plan.Layer{*outer}, outer.Name) != nil {
				found.Warn(fault.DuplicateLayer.Named(inner.Name), r, inner.Contract.Once,
					[]*plan.Layer{outer, inner}, "keep one: remove the first from the route with without, or narrow it with match")
			}
		}
	}
}

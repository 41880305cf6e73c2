package plan

import (
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strings"

	"github.com/shallot/shallot/internal/fault"
	"github.com/shallot/shallot/internal/fields"
	"github.com/shallot/shallot/internal/startup/container"
	"github.com/shallot/shallot/internal/startup/decl"
	"github.com/shallot/shallot/pipeline"
)

// This file warns of contracts that are written and can't be held.

func (p *Part) goType() reflect.Type {
	if p.Component != nil {
		return p.Component.Type
	}
	return reflect.TypeOf(p.value)
}

// warnOfContract looks at a part that plays r.
func (b *builder) warnOfContract(p *Part, r role) {
	t := p.goType()
	if _, seen := b.hidden[t]; !seen {
		b.hidden[t] = hiddenContract(t)
	}
	if why := b.hidden[t]; why != "" {
		b.faults.Warnf(fault.IdleContract.Named(p.Name), p.At, "the contract of %q is not seen: %s", p.Name, why)
	}
	if p.Component != nil && !b.checked[p.Component.Key] {
		b.plan.built, b.checked[p.Component.Key] = append(b.plan.built, p), true
	}
	c := p.Contract
	if len(c.Before)+len(c.After)+len(c.BetterAfter) > 0 {
		b.ordered = append(b.ordered, p)
	}
	if r.Name == "middleware" || r.Name == "hook" {
		return
	}
	var idle []string
	note := func(field string, set bool) {
		if set {
			idle = append(idle, field)
		}
	}
	note("Provides", len(c.Provides) > 0)
	note("Requires", len(c.Requires) > 0 && r.Name != "handler")
	note("Meta", len(c.Meta) > 0 && r.Name != "handler")
	note("Guards", c.Guards)
	note("Before", len(c.Before) > 0)
	// One type may be a layer too, and have a contract for that.
	if idle != nil && !middlewareRole().Fits(t) && !hookRole().Fits(t) {
		b.faults.Warnf(fault.IdleContract.Named(p.Name), p.At, "%q is the %s here, so its contract's %s can have no effect: declare that on a layer", p.Name, r.Name, strings.Join(idle, " and "))
	}
}

// hiddenContract says why a type that seems to declare a contract doesn't, or returns "".
func hiddenContract(t reflect.Type) string {
	declarer, contract := reflect.TypeFor[pipeline.Declarer](), reflect.TypeFor[pipeline.Contract]()
	if t.Implements(declarer) || t.Kind() == reflect.Interface {
		return ""
	}
	if reflect.PointerTo(t).Implements(declarer) {
		return fmt.Sprintf("its method is on *%s, so give a pointer", t)
	}
	for m := range t.Methods() {
		if m.Type.NumOut() > 0 && fields.Indirect(m.Type.Out(0)) == contract {
			return fmt.Sprintf("the method %s must be Contract() pipeline.Contract", m.Name)
		}
	}
	if fields.Indirect(t).Kind() != reflect.Struct {
		return ""
	}
	for f := range fields.Indirect(t).Fields() {
		if f.Anonymous && reflect.PointerTo(fields.Indirect(f.Type)).Implements(declarer) {
			return fmt.Sprintf("%s doesn't inherit the method from %s, so give it one of its own", t, f.Name)
		}
	}
	return ""
}

// warnOfOrderNames finds misspelled names in contracts. An unknown name alone is
// no slip, since the layer that it stands for needn't be present.
func (b *builder) warnOfOrderNames() {
	var known []string
	for _, p := range b.ordered {
		for _, name := range slices.Concat(p.Contract.Before, p.Contract.After, slices.Collect(maps.Keys(p.Contract.BetterAfter))) {
			if b.knows(name) || p.IsBuiltIn() {
				continue
			}
			if known == nil {
				known = append(b.resolver.Names(middlewareRole().Fits), b.labels...)
			}
			if near := fault.Nearest(name, known); near != "" && !p.Is(near) {
				b.faults.Warnf(fault.IdleContract.Named(p.Name), p.At, "the contract of %q names %q, which is unknown (did you mean %q?)", p.Name, name, near)
			}
		}
	}
}

// IsBuiltIn reports whether p comes from this module's package middleware, or one below it.
func (p *Part) IsBuiltIn() bool {
	t := p.goType()
	return t != nil && strings.HasPrefix(fields.Indirect(t).PkgPath(), builtInPackage)
}

// checkHookOrder holds Before and After where a before_serve hook is one of the
// two. Hooks run before all layers, and no priority changes that.
func (p *prover) checkHookOrder(r *Route) {
	if len(r.Hooks) == 0 {
		return
	}
	all := steps(r)
	for i, hook := range all[:len(all)-len(r.Layers)] {
		for _, later := range all[i+1:] {
			if !slices.ContainsFunc(hook.Contract.After, later.Is) && !slices.ContainsFunc(later.Contract.Before, hook.Is) {
				continue
			}
			if p.together(r, hook, []Layer{*later}, later.Name) != nil {
				p.found.warn(fault.LayerOrder.Named(hook.Name), r, fmt.Sprintf("a contract wants %q before %q, but that hook runs first", later.Name, hook.Name),
					[]*Layer{hook, later}, "make both of them middleware, which has priorities")
			}
		}
	}
}

// CheckInstances compares what the built instances need with what was proven.
// Planning asks a zero value of the constructor's result type, so it can't see a
// contract that depends on fields. It adds its warnings to the plan, or in strict
// mode returns them.
func (p *Plan) CheckInstances(scope *container.Scope) error {
	var found fault.List
	for _, part := range p.built {
		if needs := unproven(part.Contract, scope.Value(part.Component)); needs != "" {
			found.Warnf(fault.UnprovenContract.Named(part.Name), part.At, "%q needs %s, which nothing checked, since Contract is asked of a zero value: "+
				"declare that on its options struct, or use di.Declare", part.Name, needs)
		}
	}
	return p.addWarnings(found.Warnings())
}

func unproven(proven pipeline.Contract, instance any) string {
	var needs []string
	actual := decl.ContractOf(instance)
	for _, key := range actual.Requires {
		if !slices.Contains(proven.Requires, key) {
			needs = append(needs, fmt.Sprintf("the key %q", key.Name()))
		}
	}
	for _, key := range actual.Meta {
		if !slices.Contains(proven.Meta, key) {
			needs = append(needs, fmt.Sprintf("the metadata %q", key))
		}
	}
	for _, name := range slices.Concat(actual.Before, actual.After) {
		if !slices.Contains(proven.Before, name) && !slices.Contains(proven.After, name) {
			needs = append(needs, fmt.Sprintf("a place beside %q", name))
		}
	}
	return strings.Join(needs, " and ")
}

package container

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"github.com/shallot/shallot/internal/fault"
)

// warnOfSecondInstances speaks up when a component has options under one name,
// while whatever asks for its type gets another instance, with none.
func (r *Resolver) warnOfSecondInstances() {
	for _, bare := range r.bare {
		p, given := bare.Provider, r.configured[bare.Provider.source]
		if given == nil {
			continue
		}
		fix := fmt.Sprintf("add `%s: %s` under dependencies", TypeName(p.Type), given.Owner)
		if !r.hasEntry(given.Owner) || given.At != r.config.Dependencies.Get(given.Owner).Use.At || given.Provider != p {
			fix = fmt.Sprintf("move them to `%[1]s: {use: %[1]s, with: …}` under dependencies", p.Label())
		}
		r.faults.Warnf(fault.SecondInstance.Named(given.Owner), given.At, "%q has options here, but the %s that is asked for by type at %s is a second instance, with none: to share one, %s",
			given.Owner, p.Type, cmp.Or(bare.At, p.At), fix)
	}
}

func (r *Resolver) warnOfIdleDecorators() {
	for k, d := range r.decorators {
		switch {
		case k.Group != "":
			if !slices.ContainsFunc(r.takers(k.Group, d.source), func(in Slot) bool { return in.Key() == k }) {
				r.faults.Warnf(fault.IdleDecorator.Named(k.Label()), d.At, "this decorator never runs, since no constructor takes %s: correct the tag or the type", k)
			}
		case r.Has(k):
		case k.Name == "" && len(r.ProvidersOf(k.Type)) > 1:
			r.faults.Warnf(fault.IdleDecorator.Named(k.Label()), d.At, "this decorator never runs, since %s all provide %s: choose one with a name tag", Labels(r.ProvidersOf(k.Type)), k)
		case k.Name == "":
			r.faults.Warnf(fault.IdleDecorator.Named(k.Label()), d.At, "this decorator never runs, since nothing provides %s%s", k, r.hint(k.Type))
		default:
			r.faults.Warnf(fault.IdleDecorator.Named(k.Label()), d.At, "this decorator never runs, since nothing provides %s%s", k, fault.Suggest(k.Name, r.Names(assignableTo(k.Type))))
		}
	}
}

// takers returns the params that ask for a group, or for any if group is "", in
// every constructor and decorator but one.
func (r *Resolver) takers(group string, but *source) (all []Slot) {
	for _, p := range slices.Concat(r.all, slices.Collect(maps.Values(r.decorators))) {
		for _, in := range p.source.params {
			if g := in.Key().Group; g != "" && (group == "" || g == group) && p.source != but {
				all = append(all, in)
			}
		}
	}
	return all
}

// warnOfIdleGroups speaks up for a member that no slice takes in. A library's
// dig.Out may well fill a group that this program has no use for.
func (r *Resolver) warnOfIdleGroups() {
	var empty []string
	for _, in := range r.takers("", nil) {
		if group := in.Key().Group; r.groups[group] == nil {
			empty = append(empty, group)
		}
	}
	for group, members := range r.groups {
		takers, near := r.takers(group, nil), fault.Nearest(group, empty)
		for _, m := range members {
			switch {
			case m.Default || slices.ContainsFunc(takers, func(in Slot) bool { return m.Joins(in.Type.Elem()) }):
			case takers != nil:
				r.faults.Warnf(fault.IdleGroup.Named(group), m.At, "this %s is left out of the group %q, which is taken as %s: provide that type", m.Item(), group, takers[0].Type)
			case near != "":
				r.faults.Warnf(fault.IdleGroup.Named(group), m.At, "no constructor takes the group %q: did you mean %q?", group, near)
			case !m.Tagged():
				r.faults.Warnf(fault.IdleGroup.Named(group), m.At, "no constructor takes the group %q: add a field tagged group:%[1]q to a dig.In, or remove di.Group", group)
			}
		}
	}
}

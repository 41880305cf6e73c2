package lint

import (
	"cmp"
	"fmt"
	"maps"
	"reflect"
	"slices"

	"github.com/shallot/shallot/internal/fault"
	"github.com/shallot/shallot/internal/startup/container"
)

// functions returns a provider for each result of every constructor and decorator, and for each ready value.
func (l *linter) functions() []*container.Provider {
	return slices.Concat(l.Container.Providers(), l.Container.Decorators(), l.Container.ScopedProviders)
}

// hiddenSettings finds settings whose type has another provider, which wins.
func (l *linter) hiddenSettings() {
	for _, p := range l.Container.Providers() {
		if p.Section() == "" {
			continue
		}
		if other := l.Container.OnlyProvider(p.Type); other != nil && other.Section() == "" {
			l.Warnf(fault.SecondInstance.Named(p.Name), p.At, "what takes a %s gets the one provided at %s, not the settings %q: remove one of the two", p.Type, other.At, p.Section())
		}
	}
}

// unusedBindings finds the dependencies that nothing uses. A name that Go code binds
// may be there for another configuration, so it counts only if it is almost one in use.
func (l *linter) unusedBindings() {
	for _, unused := range l.Container.Unused {
		name, at := unused.Name.Value, unused.Name.At
		about, near := fault.UnusedDependency.Named(name), fault.Nearest(name, l.Container.UsedNames())
		if !unused.FromGo {
			l.Warnf(about, at, "nothing uses the dependency %q, so it is never built: %s", name, l.adviceForUnused(unused, near))
		} else if near != "" && !l.Container.IsBound(near) && near != unused.Target {
			l.Warnf(about, at, "nothing uses the name %q that is bound here: did you mean %q?", name, near)
		}
	}
}

func (l *linter) adviceForUnused(unused container.Unused, near string) string {
	if near != "" && !l.Config.Dependencies.Get(near).Use.Given() {
		return fmt.Sprintf("did you mean %q?", near)
	}
	for _, p := range l.Container.Providers() {
		if p.Name == unused.Target && p.Type.Implements(reflect.TypeFor[container.Worker]()) {
			return "list it under workers, or remove it"
		}
	}
	return "refer to it, or remove it"
}

// secondInstances finds a component that has options under one name, while whatever
// asks for its type gets another instance, with none.
func (l *linter) secondInstances() {
	for _, bare := range l.Container.Uses {
		p, given := bare.Provider, l.Container.Configured(bare.Provider)
		if given == nil || !bare.ByType || !bare.Options.IsValid() || bare.HasOptions() {
			continue
		}
		fix := fmt.Sprintf("add `%s: %s` under dependencies", container.TypeName(p.Type), given.Owner)
		if entry := l.Config.Dependencies.Get(given.Owner).Use; !entry.Given() || given.At != entry.At || given.Provider != p {
			fix = fmt.Sprintf("move them to `%[1]s: {use: %[1]s, with: …}` under dependencies", p.Label())
		}
		l.Warnf(fault.SecondInstance.Named(given.Owner), given.At, "%q has options here, but the %s that is asked for by type at %s is a second instance, with none: to share one, %s",
			given.Owner, p.Type, cmp.Or(bare.At, p.At), fix)
	}
}

func (l *linter) idleDecorators() {
	for _, d := range l.Container.Decorators() {
		k := d.Result().Key()
		about := fault.IdleDecorator.Named(k.Label())
		switch providers := l.Container.ProvidersOf(k.Type); {
		case k.Group != "":
			if !slices.ContainsFunc(l.takers(k.Group, d.First()), func(in container.Slot) bool { return in.Key() == k }) {
				l.Warnf(about, d.At, "this decorator never runs, since no constructor takes %s: correct the tag or the type", k)
			}
		case l.Container.Has(k):
		case k.Name == "" && len(providers) > 1:
			l.Warnf(about, d.At, "this decorator never runs, since %s all provide %s: choose one with a name tag", container.Labels(providers), k)
		default:
			l.Warnf(about, d.At, "this decorator never runs, since nothing provides %s%s", k, l.Container.Hint(k))
		}
	}
}

// takers returns the params that ask for a group, or for any if group is "", in
// every constructor and decorator but one.
func (l *linter) takers(group string, but *container.Provider) (all []container.Slot) {
	for _, p := range l.functions() {
		for _, in := range p.Params() {
			if g := in.Key().Group; g != "" && (group == "" || g == group) && p.First() != but {
				all = append(all, in)
			}
		}
	}
	return all
}

// idleGroups finds members that no slice takes in. A library's dig.Out may well
// fill a group that this program has no use for.
func (l *linter) idleGroups() {
	groups := l.Container.Groups()
	var empty []string
	for _, in := range l.takers("", nil) {
		if group := in.Key().Group; groups[group] == nil {
			empty = append(empty, group)
		}
	}
	for _, group := range slices.Sorted(maps.Keys(groups)) {
		about, takers, near := fault.IdleGroup.Named(group), l.takers(group, nil), fault.Nearest(group, empty)
		for _, m := range groups[group] {
			switch {
			case m.Default || slices.ContainsFunc(takers, func(in container.Slot) bool { return m.Joins(in.Type.Elem()) }):
			case takers != nil:
				l.Warnf(about, m.At, "this %s is left out of the group %q, which is taken as %s: provide that type", m.Item(), group, takers[0].Type)
			case near != "":
				l.Warnf(about, m.At, "no constructor takes the group %q: did you mean %q?", group, near)
			case !m.Tagged():
				l.Warnf(about, m.At, "no constructor takes the group %q: add a field tagged group:%[1]q to a dig.In, or remove di.Group", group)
			}
		}
	}
}

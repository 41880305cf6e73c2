package container

import (
	"encoding"
	"reflect"
	"slices"

	"github.com/shallot/shallot/internal/fault"
	"github.com/shallot/shallot/internal/fields"
	"github.com/shallot/shallot/internal/startup/yamldoc"
)

// warnOfNearOptional speaks up when an optional param stays zero although the
// container has something much like it.
func (r *Resolver) warnOfNearOptional(k Key, at fault.Pos, who string) {
	const problem = "%s goes without %s, which is optional, "
	if k.Name != "" {
		// Names such as db1 and db2 are near, so only one that nobody asks for counts.
		names := slices.DeleteFunc(r.Names(assignableTo(k.Type)), r.isAskedFor)
		if near := fault.Nearest(k.Name, names); near != "" {
			r.faults.Warnf(fault.MissingOptional.Named(k.Label()), at, problem+"since nothing has that name (did you mean %q?)", who, k, near)
		}
		return
	}
	if providers := r.ProvidersOf(k.Type); len(providers) > 1 {
		r.faults.Warnf(fault.MissingOptional.Named(k.Label()), at, problem+"since %s all provide it: choose one with a name tag", who, k, Labels(providers))
	} else if p := r.otherStars(k.Type); p != nil {
		r.faults.Warnf(fault.MissingOptional.Named(k.Label()), at, problem+"but %s is provided at %s: take that", who, k, p.Type, p.At)
	}
}

// isAskedFor reports whether any constructor takes a dependency by this name.
func (r *Resolver) isAskedFor(name string) bool {
	return slices.ContainsFunc(r.all, func(p *Provider) bool {
		return slices.Contains(p.Inject, name) || slices.ContainsFunc(p.source.params, func(in Slot) bool { return in.Key().Name == name })
	})
}

// otherStars returns a provider of *T for a T, or of T for a *T.
func (r *Resolver) otherStars(t reflect.Type) *Provider {
	for _, other := range r.byLabel[TypeName(t)] {
		if providers := r.ProvidersOf(other); other != t && familyOf(other) == familyOf(t) && providers != nil {
			return providers[0]
		}
	}
	return nil
}

// warnOfNearOptions speaks up when an options struct looks as if the container
// was meant to supply it, or one of its fields.
func (r *Resolver) warnOfNearOptions(l *lookup, options reflect.Value) {
	p, typ := l.Provider, options.Type()
	if !r.tagsRead[p] {
		r.tagsRead[p] = true
		warnOfOptionTags(p, typ, r.faults)
	}
	if p.Section() != "" {
		return
	}
	if i := slices.IndexFunc(r.all, func(other *Provider) bool { return fields.Indirect(other.Type) == typ }); i >= 0 && !l.HasOptions() {
		near, fix := r.all[i], "take "+r.all[i].Type.String()
		if !near.FoundByType() {
			fix = "ask for it with a tag in a dig.In"
		}
		r.faults.Warnf(fault.SecondInstance.Named(p.Label()), p.At, "%q takes %s, which counts as its options and is left empty, though %s is provided at %s: %s", p.Label(), typ, near.Type, near.At, fix)
	}
	for f, value := range options.Fields() {
		if l.Struct != nil || !value.IsZero() || !looksLikeDependency(f) {
			continue
		}
		if r.Offers(f.Type) || r.otherStars(f.Type) != nil {
			r.faults.Warnf(fault.NilField.Named(p.Label()), p.At, "%s.%s stays zero, since the container doesn't fill the options of %q: "+
				"take the %s as a parameter, embed dig.In, or tag the field yaml:\"-\"", typ, f.Name, p.Label(), f.Type)
		}
	}
}

// looksLikeDependency reports whether f is of a kind that YAML wasn't meant to fill.
func looksLikeDependency(f reflect.StructField) bool {
	t, key := fields.Indirect(f.Type), f.Tag.Get("yaml")
	switch {
	case t.PkgPath() == "" || key == "-":
		return false
	case t.Kind() == reflect.Struct:
		return key == "" || yamldoc.Fields(t) == nil && !reflect.PointerTo(t).Implements(reflect.TypeFor[encoding.TextUnmarshaler]())
	}
	return t.Kind() == reflect.Interface || t.Kind() == reflect.Func || t.Kind() == reflect.Chan
}

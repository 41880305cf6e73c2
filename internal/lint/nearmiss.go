package lint

import (
	"fmt"
	"reflect"
	"slices"

	"github.com/shallot/shallot/internal/fault"
	"github.com/shallot/shallot/internal/fields"
	"github.com/shallot/shallot/internal/startup/container"
)

// omittedParams finds optional params that stay zero although the container has
// them, or something much like them.
func (l *linter) omittedParams() {
	for _, omitted := range l.Container.Omitted {
		if why := l.whyOmitted(omitted); why != "" {
			l.Warnf(fault.MissingOptional.Named(omitted.Label()), omitted.At, "%s goes without %s, which is optional, %s", omitted.Who, omitted.Key, why)
		}
	}
}

// whyOmitted returns "" if nothing suggests a slip.
func (l *linter) whyOmitted(omitted container.Omitted) string {
	switch providers := l.Container.ProvidersOf(omitted.Type); {
	case omitted.Fault != "":
		return "since " + omitted.Fault
	case omitted.Name != "":
		// Names such as db1 and db2 are near, so only one that nobody asks for counts.
		names := l.Container.Names(func(t reflect.Type) bool { return t.AssignableTo(omitted.Type) })
		if near := fault.Nearest(omitted.Name, slices.DeleteFunc(names, l.isAskedFor)); near != "" {
			return fmt.Sprintf("since nothing has that name (did you mean %q?)", near)
		}
	case l.Container.ScopedProvider(omitted.Type) != nil:
		return "since it is scoped, which only an action or a scoped constructor can take"
	case len(providers) > 1:
		return "since " + container.Labels(providers) + " all provide it: choose one with a name tag"
	default:
		if p := l.otherStars(omitted.Type); p != nil {
			return fmt.Sprintf("but %s is provided at %s: take that", p.Type, p.At)
		}
	}
	return ""
}

// isAskedFor reports whether any constructor takes a dependency by this name.
func (l *linter) isAskedFor(name string) bool {
	return slices.ContainsFunc(l.functions(), func(p *container.Provider) bool {
		return slices.Contains(p.Inject, name) || slices.ContainsFunc(p.Params(), func(in container.Slot) bool { return in.Key().Name == name })
	})
}

// otherStars returns a provider of *T for a T, or of T for a *T.
func (l *linter) otherStars(t reflect.Type) *container.Provider {
	other := fields.Indirect(t)
	if other == t {
		other = reflect.PointerTo(t)
	}
	if providers := l.Container.ProvidersOf(other); providers != nil && container.TypeName(other) == container.TypeName(t) {
		return providers[0]
	}
	return nil
}

// unfilledOptions finds options structs that look as if the container was meant
// to supply them, or one of their fields.
func (l *linter) unfilledOptions() {
	for _, use := range l.Container.Uses {
		if use.Options.IsValid() && use.Provider.Section() == "" {
			l.warnOfNearOptions(use)
		}
	}
}

func (l *linter) warnOfNearOptions(use *container.Use) {
	p, typ, all := use.Provider, use.Options.Type(), l.Container.Providers()
	if i := slices.IndexFunc(all, func(other *container.Provider) bool { return fields.Indirect(other.Type) == typ }); i >= 0 && !use.HasOptions() {
		near, fix := all[i], "take "+all[i].Type.String()
		if !near.FoundByType() {
			fix = "ask for it with a tag in a dig.In"
		}
		l.Warnf(fault.SecondInstance.Named(p.Label()), p.At, "%q takes %s, which counts as its options and is left empty, though %s is provided at %s: %s", p.Label(), typ, near.Type, near.At, fix)
	}
	for f, value := range use.Options.Fields() {
		if use.Struct != nil || !value.IsZero() || !looksLikeDependency(f) {
			continue
		}
		if l.Container.Offers(f.Type) || l.otherStars(f.Type) != nil {
			l.Warnf(fault.NilField.Named(p.Label()), p.At, "%s.%s stays zero, since the container doesn't fill the options of %q: "+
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
		return key == "" || fields.Members(t, fields.YAML) == nil && !fields.ReadsText(t)
	}
	return t.Kind() == reflect.Interface || t.Kind() == reflect.Func || t.Kind() == reflect.Chan
}

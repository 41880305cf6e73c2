package container

import (
	"reflect"
	"slices"

	"github.com/shallot/shallot/internal/startup/container/options"
	"github.com/shallot/shallot/internal/startup/yamldoc"
)

// structs returns the types that p's constructor takes and that could be options.
func (p *Provider) structs() (types []reflect.Type) {
	for _, in := range p.source.params {
		if in.plain() && in.Type.Kind() == reflect.Struct {
			types = append(types, in.Type)
		}
	}
	return types
}

// OptionsType returns the struct that p's `with` is decoded into, or nil.
func (p *Provider) OptionsType() reflect.Type {
	if i := slices.IndexFunc(p.structs(), options.Marked); i >= 0 {
		return p.structs()[i]
	}
	return nil
}

// TakesStruct reports whether p's constructor has a parameter that could be options.
func (p *Provider) TakesStruct() bool { return p.structs() != nil }

// optionsType returns the struct that is p's options in this plan. Unless options
// are given, that is only one which is marked and which the container lacks.
func (r *Resolver) optionsType(p *Provider, given bool) reflect.Type {
	isSettings := func(t reflect.Type) bool {
		return slices.ContainsFunc(r.typed[t], func(p *Provider) bool { return p.Section() != "" })
	}
	for _, accept := range []func(reflect.Type) bool{
		func(reflect.Type) bool { return p.Section() != "" },
		func(t reflect.Type) bool { return options.Marked(t) && !r.Offers(t) },
		func(t reflect.Type) bool { return given && !r.Offers(t) },
		func(t reflect.Type) bool { return given && options.Marked(t) && !isSettings(t) },
	} {
		if i := slices.IndexFunc(p.structs(), accept); i >= 0 {
			return p.structs()[i]
		}
	}
	return nil
}

// readOptions returns the options at the end of l, and describes them in res. It
// also reports whether all that they name was resolved.
func (r *Resolver) readOptions(l *lookup, res *result) (set *options.Set, resolved bool) {
	before, p := r.faults.Added(), l.Provider
	if set = r.decodeOptions(l); !set.Value.IsValid() {
		return set, true
	}
	if resolved = r.resolveRefs(set, res); !resolved || r.faults.Added() > before || l.Unreadable() {
		return set, resolved
	}
	if res.Options, res.Digests = set.Describe(); l.fake == nil {
		set.Validate(options.Owner{Name: res.name, Provider: p.Label(), ProvidedAt: p.At, Settings: p.Section() != ""}, res.ask)
	}
	return set, true
}

func (r *Resolver) decodeOptions(l *lookup) *options.Set {
	if section := l.Provider.Section(); section != "" {
		r.takeSection(l, section)
	}
	typ := r.optionsType(l.Provider, l.HasOptions())
	if typ != nil && l.HasOptions() && r.configured[l.Provider.source] == nil {
		r.configured[l.Provider.source] = &l.Use
	}
	before := r.faults.Added()
	set := r.options.Decode(l.names[0], typ, &l.Given)
	if r.faults.Added() == before {
		return set
	}
	if c, rebound := r.config.Rebinding(l.Owner); rebound && l.With.Find(func(n *yamldoc.Node) bool { return n.At.File != c.At.File }) != nil {
		r.faults.Addf(c.At, "%q keeps the options that it had as %q: to drop those, write !override before this value", l.Owner, c.Was)
	}
	return set
}

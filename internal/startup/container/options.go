package container

import (
	"reflect"
	"slices"
	"strings"

	"github.com/shallot/shallot/internal/edition"
	"github.com/shallot/shallot/internal/fault"
	"github.com/shallot/shallot/internal/fields"
	"github.com/shallot/shallot/internal/startup/yamldoc"
)

// structs returns the types that p's constructor takes and that could be options.
func (p *Provider) structs() (types []reflect.Type) {
	for _, in := range p.source.params {
		if in.plain() && in.typ.Kind() == reflect.Struct {
			types = append(types, in.typ)
		}
	}
	return types
}

// looksLikeOptions reports whether a struct is marked as options.
func looksLikeOptions(t reflect.Type) bool {
	tagged := slices.ContainsFunc(yamldoc.Fields(t), func(f yamldoc.Field) bool { return f.Tag.Get("yaml") != "" })
	return tagged || strings.HasSuffix(strings.ToLower(t.Name()), "options")
}

// OptionsType returns the struct that p's `with` is decoded into, or nil.
func (p *Provider) OptionsType() reflect.Type {
	if i := slices.IndexFunc(p.structs(), looksLikeOptions); i >= 0 {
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
		func(t reflect.Type) bool { return looksLikeOptions(t) && !r.Offers(t) },
		func(t reflect.Type) bool { return given && !r.Offers(t) },
		func(t reflect.Type) bool { return given && looksLikeOptions(t) && !isSettings(t) },
	} {
		if i := slices.IndexFunc(p.structs(), accept); i >= 0 {
			return p.structs()[i]
		}
	}
	return nil
}

// readOptions returns the options at the end of l, if its constructor takes any,
// and describes them in res.
func (r *Resolver) readOptions(l *lookup, res *result) reflect.Value {
	before := r.faults.Added()
	options := r.decodeOptions(l)
	if options.IsValid() && r.faults.Added() == before && !hasInvalid(l.with) {
		res.describe(options, l.with, l.origin())
		if r.setEdition(options); l.fake == nil {
			r.validate(l, res, options)
			r.warnOfNearOptions(l, options)
		}
	}
	return options
}

// setEdition tells options whose defaults depend on the edition of any but the first.
func (r *Resolver) setEdition(options reflect.Value) {
	if o, ok := options.Addr().Interface().(interface{ SetEdition(edition int) }); ok && r.edition > edition.First {
		o.SetEdition(int(r.edition))
	}
}

func (r *Resolver) decodeOptions(l *lookup) reflect.Value {
	if section := l.provider.Section(); section != "" {
		r.takeSection(l, section)
	}
	typ := r.optionsType(l.provider, l.hasOptions())
	if typ == nil {
		if l.options != nil || l.with != nil && (l.with.Kind != yamldoc.Map || len(l.with.Keys) > 0) {
			r.faults.Addf(l.at, "%q takes no options: its constructor has no options struct", l.names[0])
		}
		return reflect.Value{}
	}
	if l.hasOptions() && r.configured[l.provider.source] == nil {
		r.configured[l.provider.source] = l
	}
	options := withDefaults(typ)
	if l.options == nil {
		decoder := yamldoc.Decoder{Faults: r.faults, Discreet: true, Prepare: fields.SetDefaults}
		decoder.Decode(l.with, options.Addr().Interface())
		return options
	}
	given := reflect.Indirect(reflect.ValueOf(l.options))
	if !given.IsValid() || given.Type() != typ {
		r.faults.Addf(l.at, "the options of %q are a %s, not a %T", l.names[0], typ, l.options)
		return options
	}
	if l.with != nil && len(l.with.Keys) > 0 {
		r.faults.Warnf(fault.IdleOption.Named(l.names[0]), l.at, "this struct replaces all the options that %q has at %s: to change only some, give core.With a map", l.names[0], l.with.At)
	}
	l.with = nil
	options.Set(given)
	fields.SetDefaults(options)
	return options
}

func withDefaults(t reflect.Type) reflect.Value {
	options := reflect.New(t).Elem()
	fields.SetDefaults(options)
	return options
}

// isDefault reports whether options say nothing, or there are none.
func (r *Resolver) isDefault(options reflect.Value, origin yamldoc.Origin) bool {
	if !options.IsValid() {
		return true
	}
	plain := withDefaults(options.Type())
	r.setEdition(plain)
	return origin.Digest(options) == origin.Digest(plain)
}

func (res *result) describe(options reflect.Value, with *yamldoc.Node, origin yamldoc.Origin) {
	res.Options = yamldoc.Redact(options, with)
	res.Digests = map[string]yamldoc.Digest{}
	for _, f := range yamldoc.Fields(options.Type()) {
		if field := options.FieldByIndex(f.Index); !field.IsZero() {
			// As written, so that a copy of a configuration in another directory is equal.
			if n := with.Get(f.Key); n != nil && yamldoc.IsPath(f.Type) {
				field = reflect.ValueOf(n.Text)
			}
			res.Digests[f.Key] = origin.Digest(field)
		}
	}
	if len(res.Digests) == 0 && !options.IsZero() {
		res.Digests["(set from Go)"] = origin.Digest(options)
	}
}

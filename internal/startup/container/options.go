package container

import (
	"fmt"
	"reflect"
	"slices"
	"strings"

	"github.com/shallot/shallot/internal/fault"
	"github.com/shallot/shallot/internal/startup/yamldoc"
)

// structs returns the types that p's constructor takes and that could be options.
func (p *Provider) structs() (types []reflect.Type) {
	for _, in := range p.source.inputs {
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
	for _, accept := range []func(reflect.Type) bool{
		func(t reflect.Type) bool { return looksLikeOptions(t) && !r.Offers(t) },
		func(t reflect.Type) bool { return given && !r.Offers(t) },
		func(t reflect.Type) bool { return given && looksLikeOptions(t) },
	} {
		if i := slices.IndexFunc(p.structs(), accept); i >= 0 {
			return p.structs()[i]
		}
	}
	return nil
}

// readOptions returns the options at the end of t, if its constructor takes any,
// and describes them in rec.
func (r *Resolver) readOptions(t *trail, rec *recipe) reflect.Value {
	before := r.faults.Added()
	options := r.decodeOptions(t, r.optionsType(t.provider, t.hasOptions()))
	if options.IsValid() && r.faults.Added() == before && !hasInvalid(t.with) {
		if rec.describe(options, t.with, t.origin()); t.fake == nil {
			r.validate(rec, t.at, options)
		}
	}
	return options
}

func (r *Resolver) decodeOptions(t *trail, typ reflect.Type) reflect.Value {
	if typ == nil {
		if t.options != nil || t.with != nil && (t.with.Kind != yamldoc.Map || len(t.with.Keys) > 0) {
			r.faults.Addf(t.at, "%q takes no options: its constructor has no options struct", t.names[0])
		}
		return reflect.Value{}
	}
	options := reflect.New(typ)
	if t.options == nil {
		(&yamldoc.Decoder{Faults: r.faults, Discreet: true}).Decode(t.with, options.Interface())
	} else if given := reflect.Indirect(reflect.ValueOf(t.options)); given.IsValid() && given.Type() == typ {
		options.Elem().Set(given)
		t.with = nil
	} else {
		r.faults.Addf(t.at, "the options of %q are a %s, not a %T", t.names[0], typ, t.options)
	}
	return options.Elem()
}

func (rec *recipe) describe(options reflect.Value, with *yamldoc.Node, origin yamldoc.Origin) {
	rec.Options = yamldoc.Redact(options, with)
	rec.Digests = map[string]yamldoc.Digest{}
	for _, f := range yamldoc.Fields(options.Type()) {
		if field := options.FieldByIndex(f.Index); !field.IsZero() {
			// As written, so that a copy of a configuration in another directory is equal.
			if n := with.Get(f.Key); n != nil && yamldoc.Special(f.Type) == "Path" {
				field = reflect.ValueOf(n.Text)
			}
			rec.Digests[f.Key] = origin.Digest(field)
		}
	}
	if len(rec.Digests) == 0 && !options.IsZero() {
		rec.Digests["(set from Go)"] = origin.Digest(options)
	}
}

// validate runs the options' Validate method, and adds their contract.
func (r *Resolver) validate(rec *recipe, at fault.Pos, options reflect.Value) {
	fail := func(message string) {
		for line := range strings.Lines(rec.Options.Scrub(message)) {
			r.faults.Addf(at, "%s: %s", rec.name, strings.TrimSpace(line))
		}
	}
	defer func() {
		if v := recover(); v != nil {
			fail("checking the options panicked: " + fmt.Sprint(v))
		}
	}()
	if v, ok := options.Addr().Interface().(interface{ Validate() error }); ok {
		if err := v.Validate(); err != nil {
			fail(err.Error() + "\n")
			return
		}
	}
	if w, ok := options.Addr().Interface().(interface{ Warnings() []string }); ok {
		for _, warning := range w.Warnings() {
			r.faults.Warnf(at, "%s: %s", rec.name, rec.Options.Scrub(warning))
		}
	}
	rec.ask(options.Addr().Interface())
}

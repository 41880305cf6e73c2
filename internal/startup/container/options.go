package container

import (
	"fmt"
	"reflect"
	"slices"
	"strings"

	"github.com/shallot/shallot/internal/startup/yamldoc"
)

// OptionsType returns the struct that p's `with` is decoded into, or nil.
func (p *Provider) OptionsType() reflect.Type {
	for _, in := range p.parameters() {
		if in.Kind() != reflect.Struct {
			continue
		}
		tagged := slices.ContainsFunc(yamldoc.Fields(in), func(f yamldoc.Field) bool { return f.Tag.Get("yaml") != "" })
		if tagged || strings.HasSuffix(strings.ToLower(in.Name()), "options") {
			return in
		}
	}
	return nil
}

// TakesStruct reports whether p's constructor has a parameter that could be options.
func (p *Provider) TakesStruct() bool {
	return slices.ContainsFunc(p.parameters(), func(in reflect.Type) bool { return in.Kind() == reflect.Struct })
}

// optionsType also accepts an unmarked struct once options are given for it,
// and refuses one that the container provides.
func (r *Resolver) optionsType(p *Provider, given bool) reflect.Type {
	if t := p.OptionsType(); t != nil && (given || !r.Offers(t)) {
		return t
	}
	for _, in := range p.parameters() {
		if given && in.Kind() == reflect.Struct && !r.Offers(in) {
			return in
		}
	}
	return nil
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
		r.decoder.Decode(t.with, options.Interface())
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
func (r *Resolver) validate(rec *recipe, options reflect.Value) {
	fail := func(message string) {
		for line := range strings.Lines(rec.Options.Scrub(message)) {
			r.faults.Addf(rec.at, "%s: %s", rec.owner, strings.TrimSpace(line))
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
	rec.Contract = Merge(rec.Contract, ContractOf(options.Addr().Interface()))
}

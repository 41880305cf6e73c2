// Package options turns what a reference says under `with`, or a struct from Go,
// into a component's options: decoded, with defaults, validated, and with the
// digests that tell one set from another.
package options

import (
	"reflect"
	"slices"
	"strings"

	"github.com/shallot/shallot/internal/edition"
	"github.com/shallot/shallot/internal/fault"
	"github.com/shallot/shallot/internal/fields"
	"github.com/shallot/shallot/internal/startup/yamldoc"
	"github.com/shallot/shallot/pipeline"
)

// Marked reports whether a struct is marked as options.
func Marked(t reflect.Type) bool {
	tagged := slices.ContainsFunc(fields.Members(t, fields.YAML), func(m fields.Member) bool { return m.Tagged(fields.YAML) })
	return tagged || strings.HasSuffix(strings.ToLower(t.Name()), "options")
}

// Given is what a reference says of a component's options.
type Given struct {
	With   *yamldoc.Node
	Struct any // from Go, which replaces With
	At     fault.Pos
}

// HasOptions reports whether anything is given.
func (g *Given) HasOptions() bool { return g.With != nil || g.Struct != nil }

// Elsewhere returns the end of a message about the options, if other files than that of At have a hand in them.
func (g *Given) Elsewhere(message string) string { return g.With.Elsewhere(g.At, message) }

// Unreadable reports whether a fault of the configuration's has spoilt a value.
func (g *Given) Unreadable() bool {
	return g.With.Find(func(n *yamldoc.Node) bool { return n.Kind == yamldoc.Invalid }) != nil
}

// Reader reads the options of one plan.
type Reader struct {
	Faults  *fault.List
	Rules   *fields.OwnRules
	Edition edition.Number
	// Spared, if set, tells which options to take as they are, complete or not.
	Spared func(*Given) bool
}

func (r *Reader) spares(given *Given) bool { return r.Spared != nil && r.Spared(given) }

// Set is one component's options. Value is invalid if it takes none, as in a zero Set.
type Set struct {
	Value reflect.Value

	reader *Reader
	given  Given
	shown  yamldoc.Redacted
}

// Decode returns given as a typ, which is nil if the named component takes no
// options. It drops a With that a Struct replaces.
func (r *Reader) Decode(name string, typ reflect.Type, given *Given) *Set {
	if typ == nil {
		if with := given.With; given.Struct != nil || with != nil && (with.Kind != yamldoc.Map || len(with.Keys) > 0) {
			r.Faults.Addf(given.At, "%q takes no options: its constructor has no options struct", name)
		}
		return new(Set)
	}
	options := withDefaults(typ)
	switch fromGo := reflect.Indirect(reflect.ValueOf(given.Struct)); {
	case given.Struct == nil:
		if !r.spares(given) {
			given.With.ReportMissing(r.Faults)
		}
		decoder := yamldoc.Decoder{Faults: r.Faults, Discreet: true, Prepare: fields.SetDefaults}
		decoder.Decode(given.With, options.Addr().Interface())
	case !fromGo.IsValid() || fromGo.Type() != typ:
		r.Faults.Addf(given.At, "the options of %q are a %s, not a %T", name, typ, given.Struct)
	default:
		if given.With != nil && len(given.With.Keys) > 0 {
			r.Faults.Warnf(fault.IdleOption.Named(name), given.At, "this struct replaces all the options that %q has at %s: to change only some, give core.With a map", name, given.With.At)
		}
		given.With = nil
		options.Set(fromGo)
		fields.SetDefaults(options)
	}
	return &Set{Value: options, reader: r, given: *given}
}

func withDefaults(t reflect.Type) reflect.Value {
	options := reflect.New(t).Elem()
	fields.SetDefaults(options)
	return options
}

// setEdition tells options whose defaults depend on the edition of any but the first.
func (r *Reader) setEdition(options reflect.Value) {
	if o, ok := options.Addr().Interface().(pipeline.EditionSetter); ok && r.Edition > edition.First {
		o.SetEdition(int(r.Edition))
	}
}

func (s *Set) digest(v reflect.Value) yamldoc.Digest {
	return yamldoc.Origin(s.given.Struct != nil).Digest(v)
}

// Describe returns the options with their secrets hidden, and a digest for each
// that is set. The edition's defaults are in neither, and are filled in afterwards.
func (s *Set) Describe() (yamldoc.Redacted, map[string]yamldoc.Digest) {
	s.shown = yamldoc.Redact(s.Value, s.given.With)
	digests := map[string]yamldoc.Digest{}
	for _, f := range fields.Members(s.Value.Type(), fields.YAML) {
		if field := s.Value.FieldByIndex(f.Index); !field.IsZero() {
			// As written, so that a copy of a configuration in another directory is equal.
			if n := s.given.With.Field(f.Key); n != nil && yamldoc.IsPath(f.Type) {
				field = reflect.ValueOf(n.Text)
			}
			digests[f.Key] = s.digest(field)
		}
	}
	if len(digests) == 0 && !s.Value.IsZero() {
		digests["(set from Go)"] = s.digest(s.Value)
	}
	s.reader.setEdition(s.Value)
	return s.shown, digests
}

// IsDefault reports whether the options say nothing, or there are none.
func (s *Set) IsDefault() bool {
	if !s.Value.IsValid() {
		return true
	}
	plain := withDefaults(s.Value.Type())
	s.reader.setEdition(plain)
	return s.digest(s.Value) == s.digest(plain)
}

// Digest is equal for options with which a constructor would make the same thing.
func (s *Set) Digest() yamldoc.Digest {
	if s.given.Struct == nil {
		return s.digest(s.Value)
	}
	written := reflect.Indirect(reflect.ValueOf(s.given.Struct)) // a default may be a new pointer each time
	if written.IsValid() {
		written = fields.Copy(written)
		s.reader.setEdition(written)
	}
	return s.digest(written)
}

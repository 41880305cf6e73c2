// Package fields gives struct tags their meaning. A struct type is read once, into
// fields that have their names, sources, rules, layout, default and docs. The
// binder, options, warnings, OpenAPI and the configuration's schema all read
// those, and so they agree. The package doesn't link the validator.
package fields

import (
	"cmp"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/shallot/shallot/internal/naming"
)

// Source is where a value comes from, named as its struct tag is.
type Source string

// The sources.
const (
	Path   Source = "path"
	Query  Source = "query"
	Header Source = "header"
	Cookie Source = "cookie"
	Form   Source = "form"
	JSON   Source = "json" // one key of a JSON object
	Body   Source = "body" // the whole JSON body
	YAML   Source = "yaml" // a key of options or settings
)

// InHead reports whether s is a part of a request that comes before its body.
func (s Source) InHead() bool { return s == Path || s == Query || s == Header || s == Cookie }

// IsJSON reports whether s is written as JSON, and not as text.
func (s Source) IsJSON() bool { return s == JSON || s == Body }

// Field is a field of a struct, with what its tags say. Nothing may change it.
type Field struct {
	reflect.StructField
	Parent reflect.Type

	Sources []Source // of a request, as its tags name them, with the body's last
	Rules   *Rules
	Layout  string // of its times: Go's form, "unix" or "unixmilli"

	Default    string // see SetDefault
	HasDefault bool

	ReadOnly  bool // no body fills it
	WriteOnly bool // no response has it

	Doc, Example, Format string
	Enum                 []string
	Deprecated           bool

	// These are for YAML.
	Split   bool   // one text may be a list, with commas
	Emptied string // what is no longer checked if a variable leaves it empty
	Unset   string // what the constructor takes in place of a zero value, as YAML
	Socket  bool   // a socket's path in it is relative to the file
}

var known sync.Map // of []*Field, by type

// Of returns all the fields of t, or nil if it is no struct.
func Of(t reflect.Type) []*Field {
	if t.Kind() != reflect.Struct {
		return nil
	}
	all, ok := known.Load(t)
	if !ok {
		var read []*Field
		for sf := range t.Fields() {
			read = append(read, newField(t, sf))
		}
		all, _ = known.LoadOrStore(t, read)
	}
	return all.([]*Field)
}

func newField(parent reflect.Type, sf reflect.StructField) *Field {
	tag := sf.Tag
	flag := func(key string) bool {
		on, _ := strconv.ParseBool(tag.Get(key))
		return on
	}
	f := &Field{
		StructField: sf, Parent: parent, Sources: sourcesOf(tag), Rules: ParseRules(tag.Get("validate")),
		ReadOnly: flag("readOnly"), WriteOnly: flag("writeOnly"), Deprecated: flag("deprecated"),
		Doc: tag.Get("doc"), Example: tag.Get("example"), Format: tag.Get("format"),
		Split: tag.Get("split") == "comma", Emptied: tag.Get("emptied"), Unset: tag.Get("unset"), Socket: tag.Get("socket") == "relative",
	}
	f.Default, f.HasDefault = tag.Lookup("default")
	f.Layout, _ = ParseLayout(tag.Get("layout")) // A bad one gets a warning.
	for choice := range strings.FieldsFuncSeq(tag.Get("enum"), func(r rune) bool { return r == ',' }) {
		f.Enum = append(f.Enum, strings.TrimSpace(choice))
	}
	if f.ReadOnly {
		f.Sources = slices.DeleteFunc(f.Sources, func(s Source) bool { return !s.InHead() })
	}
	return f
}

func sourcesOf(tag reflect.StructTag) (sources []Source) {
	last := JSON
	if tag.Get("body") == "json" { // a json tag beside it is there for encoding
		last = Body
	}
	for _, s := range []Source{Path, Query, Header, Cookie, Form, last} {
		if name, ok := tag.Lookup(string(s)); ok && name != "-" {
			sources = append(sources, s)
		}
	}
	return sources
}

// NameIn returns the name that the tag of s gives f, or "".
func (f *Field) NameIn(s Source) string {
	name, _, _ := strings.Cut(f.Tag.Get(string(s)), ",")
	if s == JSON && !IsJSONName(name) {
		return ""
	}
	return name
}

// Options returns what follows the name in the tag of s.
func (f *Field) Options(s Source) []string { return strings.Split(f.Tag.Get(string(s)), ",")[1:] }

// HasOption reports whether the tag of s has an option.
func (f *Field) HasOption(s Source, option string) bool { return slices.Contains(f.Options(s), option) }

// Tagged reports whether f has a tag for s that isn't empty.
func (f *Field) Tagged(s Source) bool { return f.Tag.Get(string(s)) != "" }

// HiddenFrom reports whether the tag of s leaves f out.
func (f *Field) HiddenFrom(s Source) bool { return f.Tag.Get(string(s)) == "-" }

// Quoted reports whether JSON has f's value inside a string.
func (f *Field) Quoted() bool { return f.HasOption(JSON, "string") && IsScalar(Indirect(f.Type)) }

// Reachable reports whether reflection can get at f, or at the fields that it embeds.
func (f *Field) Reachable() bool { return f.IsExported() || f.embedsStruct() }

func (f *Field) embedsStruct() bool { return f.Anonymous && Indirect(f.Type).Kind() == reflect.Struct }

// Unfilled reports whether no part of a request fills f.
func (f *Field) Unfilled() bool { return (f.HiddenFrom(JSON) || f.ReadOnly) && len(f.Sources) == 0 }

// Exempt reports whether f's rules don't apply to a request, as no client could keep them.
func (f *Field) Exempt() bool { return f.Rules.Skip || f.ReadOnly && f.Unfilled() }

// Promotes reports whether f's own fields count as those of the input that has f.
func (f *Field) Promotes() bool {
	return f.embedsStruct() && f.NameIn(JSON) == "" && !f.ReadOnly && (f.Sources == nil || f.Sources[0] == JSON)
}

// A Namer returns the name that a field is written by, or "" if its own fields
// count as its parent's.
type Namer func(*Field) string

// ClientName is the Namer for a request.
func ClientName(f *Field) string {
	sources := f.Sources
	if f.Promotes() || slices.Contains(sources, Body) {
		return ""
	}
	if len(sources) > 1 && sources[0] == Form {
		sources = sources[1:]
	}
	for _, s := range sources {
		if name := f.NameIn(s); name != "" {
			return name
		}
	}
	return f.Name
}

// FormName is the Namer for a request that has a form.
func FormName(f *Field) string {
	if f.HiddenFrom(Form) {
		return ClientName(f)
	}
	return cmp.Or(f.NameIn(Form), ClientName(f))
}

// YAMLKey is the Namer for options and settings.
func YAMLKey(f *Field) string {
	if f.Type.Kind() == reflect.Struct && (f.Anonymous && f.NameIn(YAML) == "" || f.IsExported() && f.HasOption(YAML, "inline")) {
		return ""
	}
	return cmp.Or(f.NameIn(YAML), naming.SnakeCase(f.Name))
}

// Walk calls visit for each exported or embedded field of the structs inside t,
// once for each struct type. visit reports whether to look inside that field.
func Walk(t reflect.Type, label string, visit func(f *Field, label string) bool) {
	seen := map[reflect.Type]bool{}
	var walk func(t reflect.Type, label string)
	walk = func(t reflect.Type, label string) {
		if t, _ = Innermost(t); seen[t] {
			return
		}
		seen[t] = true
		for _, f := range Of(t) {
			if (f.IsExported() || f.Anonymous) && visit(f, label+"."+f.Name) {
				walk(f.Type, label+"."+f.Name)
			}
		}
	}
	walk(t, label)
}

// Any reports whether test holds for a field inside t, at any depth.
func Any(t reflect.Type, test func(*Field) bool) (found bool) {
	Walk(t, "", func(f *Field, _ string) bool {
		found = found || test(f)
		return !found
	})
	return found
}

// HasRules reports whether there is a validate tag anywhere inside t.
func HasRules(t reflect.Type) bool { return Any(t, func(f *Field) bool { return f.Rules.Text != "" }) }

// Within returns every field inside t, at any depth. Unlike Walk, it enters those
// that are unexported, which only t's own methods can read or write.
func Within(t reflect.Type) (all []*Field) {
	seen := map[reflect.Type]bool{}
	for next := []reflect.Type{t}; len(next) > 0; next = next[1:] {
		if inner, _ := Innermost(next[0]); !seen[Pointee(inner)] {
			seen[Pointee(inner)] = true
			for _, f := range Of(Pointee(inner)) {
				all, next = append(all, f), append(next, f.Type)
			}
		}
	}
	return all
}

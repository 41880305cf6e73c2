package action

import (
	"errors"
	"fmt"
	"net/http"
	"reflect"
	"slices"
	"strings"

	"github.com/shallot/shallot/internal/startup/decl"
)

// source is a part of a request, named by its struct tag.
type source string

const (
	fromPath   source = "path"
	fromQuery  source = "query"
	fromHeader source = "header"
	fromCookie source = "cookie"
	fromForm   source = "form"
	fromJSON   source = "json"
)

// headSources lists the sources that come before the body.
func headSources() []source { return []source{fromPath, fromQuery, fromHeader, fromCookie} }

// field is one way to fill one struct field.
type field struct {
	label  string // Type.Field, for the programmer
	name   string // for the client
	source source
	index  []int
	typ    reflect.Type

	set      setter   // nil for JSON and uploads
	key      string   // a header's canonical name
	options  string   // what follows the name in a json tag
	fallback []string // the default
}

// binder fills and validates one input type.
type binder struct {
	head     []field
	form     []field
	json     *jsonBody // nil if no field comes from JSON
	defaults []field
	guarded  [][]int // the fields that JSON must not set
	query    bool
	rules    *rules // nil if there are none

	jsonFields []field
	errs       []error
}

func newBinder(t reflect.Type) (*binder, error) {
	if t.Kind() != reflect.Struct {
		return nil, fmt.Errorf("an action's input must be a struct, not %s", t)
	}
	b := new(binder)
	b.addStruct(t, typeLabel(t), nil)
	b.json = newJSONBody(t, b.jsonFields, b.guarded)
	var err error
	b.rules, err = newRules(t)
	return b, errors.Join(append(b.errs, err)...)
}

func typeLabel(t reflect.Type) string {
	if t.Name() == "" {
		return "input"
	}
	return t.Name()
}

func (b *binder) failf(label, format string, args ...any) {
	b.errs = append(b.errs, fmt.Errorf("%s: %s", label, fmt.Sprintf(format, args...)))
}

func (b *binder) addStruct(t reflect.Type, owner string, index []int) {
	for sf := range t.Fields() {
		f := field{label: owner + "." + sf.Name, index: slices.Concat(index, sf.Index), typ: sf.Type}
		switch {
		case decl.AdapterOf(sf.Type) != nil:
		case isPromoting(sf) && sf.Type.Kind() == reflect.Pointer:
			b.failf(f.label, "embed %s by value, not by pointer", sf.Type.Elem())
		case isPromoting(sf):
			b.addStruct(sf.Type, f.label, f.index)
		case sf.IsExported():
			b.addField(f, sf)
		case len(sourcesOf(sf.Tag)) > 0 || sf.Tag.Get("validate") != "":
			b.failf(f.label, "a field with tags must be exported")
		}
	}
}

// isPromoting reports whether sf's own fields count as its parent's.
func isPromoting(sf reflect.StructField) bool {
	name, _, _ := strings.Cut(sf.Tag.Get("json"), ",")
	return sf.Anonymous && indirect(sf.Type).Kind() == reflect.Struct && name == "" && len(sourcesOf(sf.Tag)) == 0
}

func indirect(t reflect.Type) reflect.Type {
	if t.Kind() == reflect.Pointer {
		return t.Elem()
	}
	return t
}

// sourcesOf returns the sources that tag names, with the body's last.
func sourcesOf(tag reflect.StructTag) (sources []source) {
	for _, s := range append(headSources(), fromForm, fromJSON) {
		if name, ok := tag.Lookup(string(s)); ok && name != "-" {
			sources = append(sources, s)
		}
	}
	return sources
}

func (b *binder) addField(f field, sf reflect.StructField) {
	sources := sourcesOf(sf.Tag)
	if len(sources) == 0 && sf.Tag.Get("json") != "-" {
		sources = []source{fromJSON}
	}
	if len(sources) > 1 && sources[0] != fromForm {
		// Only the query may share a field with the body. A json tag beside
		// another source is there for encoding.
		if sources[0] != fromQuery {
			sources = slices.DeleteFunc(sources, func(s source) bool { return s == fromJSON })
		}
		if len(sources) > 1 && (sources[0] != fromQuery || slices.Contains(headSources(), sources[1])) {
			b.failf(f.label, "a field can't come from both %s and %s", sources[0], sources[1])
			return
		}
	}
	if text, ok := sf.Tag.Lookup("default"); ok {
		f.fallback = b.addDefault(f, text)
	}
	if !slices.Contains(sources, fromJSON) {
		b.guarded = append(b.guarded, f.index)
	}
	for _, f.source = range sources {
		f.name, f.options, _ = strings.Cut(sf.Tag.Get(string(f.source)), ",")
		if f.source == fromJSON {
			b.addJSON(f, sf)
		} else {
			b.addText(f)
		}
	}
}

func (b *binder) addText(f field) {
	if f.name == "" || f.options != "" && f.options != "omitempty" {
		b.failf(f.label, "the %s tag takes just a name; rules go under validate, and a default under default", f.source)
	}
	if f.set = setterOf(f.typ); f.set == nil && (f.source != fromForm || !isUpload(f.typ)) {
		b.failf(f.label, "the %s can't fill a %s", f.source, f.typ)
	}
	if f.source == fromForm {
		b.form = append(b.form, f)
		return
	}
	f.key = http.CanonicalHeaderKey(f.name)
	b.query = b.query || f.source == fromQuery
	b.head = append(b.head, f)
}

func (b *binder) addJSON(f field, sf reflect.StructField) {
	if f.name == "" {
		f.name = sf.Name
	}
	switch kind := indirect(f.typ).Kind(); {
	case isUpload(f.typ):
		b.failf(f.label, "an upload needs a form tag, and no json tag")
	case kind == reflect.Chan || kind == reflect.Func:
		b.failf(f.label, `JSON can't fill a %s (tag it json:"-")`, f.typ)
	}
	if inner := nestedSource(f.typ, map[reflect.Type]bool{}); inner != "" {
		b.failf(f.label, "it comes from the JSON body, so its field %s would too; embed the struct instead", inner)
	}
	// As in encoding/json, a field hides a deeper one of the same name.
	switch i := slices.IndexFunc(b.jsonFields, func(other field) bool { return other.name == f.name }); {
	case i < 0:
		b.jsonFields = append(b.jsonFields, f)
	case len(f.index) == len(b.jsonFields[i].index):
		b.failf(f.label, "%s has the JSON name %q too", b.jsonFields[i].label, f.name)
	case len(f.index) < len(b.jsonFields[i].index):
		b.jsonFields[i] = f
	}
}

// nestedSource finds a field inside t that expects to come from the request's head.
func nestedSource(t reflect.Type, seen map[reflect.Type]bool) string {
	if seen[t] {
		return ""
	}
	seen[t] = true
	if holdsElements(t) || t.Kind() == reflect.Pointer {
		return nestedSource(t.Elem(), seen)
	}
	if t.Kind() != reflect.Struct {
		return ""
	}
	for sf := range t.Fields() {
		if decl.AdapterOf(sf.Type) != nil || !sf.IsExported() && !sf.Anonymous {
			continue
		}
		if sources := sourcesOf(sf.Tag); len(sources) > 0 && slices.Contains(headSources(), sources[0]) && sf.Tag.Get("json") != "-" {
			if sources[0] != fromQuery || !slices.Contains(sources, fromJSON) {
				return fmt.Sprintf("%s (tagged %s)", sf.Name, sources[0])
			}
		}
		if inner := nestedSource(sf.Type, seen); inner != "" {
			return inner
		}
	}
	return ""
}

func holdsElements(t reflect.Type) bool {
	return t.Kind() == reflect.Slice || t.Kind() == reflect.Array || t.Kind() == reflect.Map
}

func (b *binder) addDefault(f field, text string) []string {
	if f.set, f.fallback = setterOf(f.typ), []string{text}; f.set == nil {
		b.failf(f.label, "a %s can't have a default", f.typ)
		return nil
	}
	if isList(f.typ) {
		f.fallback = strings.Split(text, ",")
	}
	if problem := f.set(reflect.New(f.typ).Elem(), f.fallback); problem != "" {
		b.failf(f.label, "the default %q %s", text, problem)
	}
	b.defaults = append(b.defaults, f)
	return f.fallback
}

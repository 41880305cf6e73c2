package action

import (
	"cmp"
	"fmt"
	"net/http"
	"reflect"
	"slices"
	"strings"
	"sync"

	"github.com/shallot/shallot/internal/fields"
	"github.com/shallot/shallot/internal/fields/rules"
	"github.com/shallot/shallot/internal/signature"
)

// binder fills and validates one input type.
type binder struct {
	typ     reflect.Type // a struct
	wrapped bool         // the input is a slice or map, and typ is a struct around it

	head     []*member // from the path, query, headers and cookies
	form     []*member
	json     *node   // the object whose members come from JSON, if any do
	whole    *member // the field that takes the whole JSON body, if one does
	query    bool
	defaults func(reflect.Value)

	selfDecoding bool
	guarded      [][]int // the fields that an input's own UnmarshalJSON must not set

	hasRules bool
	checkers sync.Map // of func() (*rules.Checker, error), by *fields.OwnRules
	methods  *methods

	fields   []signature.Field
	meta     reflect.StructTag
	warnings []string
	errs     []error
}

func newBinder(t reflect.Type) *binder {
	b := &binder{typ: t}
	switch {
	case t == reflect.TypeFor[[]byte]():
		b.errs = append(b.errs, fmt.Errorf("an action's input can't be a %s: take a json.RawMessage, or call ReadBody on the request", t))
		return b
	case t.Kind() == reflect.Slice || t.Kind() == reflect.Map:
		tag := `body:"json"`
		if _, depth := fields.Innermost(t); fields.HasTag(t, "validate") {
			tag += ` validate:"dive` + strings.Repeat(",dive", depth-1) + `"`
		}
		b.typ, b.wrapped = reflect.StructOf([]reflect.StructField{{Name: "Body", Type: t, Tag: reflect.StructTag(tag)}}), true
	case t.Kind() != reflect.Struct:
		b.errs = append(b.errs, fmt.Errorf("an action's input must be a struct, not %s, or else a slice or map for the body", t))
		return b
	}
	b.addStruct(nodes{}, b.typ, b.label(), nil)
	if b.whole != nil && (b.json != nil || b.form != nil) {
		b.failf(b.whole.label, `it takes the whole body, so no other field can come from the body (tag those json:"-", or give them a source)`)
	}
	for _, group := range [][]*member{b.head, b.form} {
		for _, m := range group {
			m.findLonger(group)
		}
	}
	b.selfDecoding = decodesItself(b.typ)
	b.defaults, b.methods = defaultsOf(b.typ), methodsOf(b.typ, map[reflect.Type]*methods{})
	b.lint()
	return b
}

func (b *binder) label() string { return fields.Label(b.typ, "input") }

// checker returns nil if there are no rules. An App's own rules make it that App's.
func (b *binder) checker(own *fields.OwnRules) (*rules.Checker, error) {
	if !b.hasRules {
		return nil, nil
	}
	get, ok := b.checkers.Load(own)
	if !ok {
		get, _ = b.checkers.LoadOrStore(own, sync.OnceValues(func() (*rules.Checker, error) {
			return rules.Compile(b.typ, b.label(), own)
		}))
	}
	return get.(func() (*rules.Checker, error))()
}

func (b *binder) failf(label, format string, args ...any) {
	b.errs = append(b.errs, fmt.Errorf("%s: %s", label, fmt.Sprintf(format, args...)))
}

func (b *binder) addStruct(built nodes, t reflect.Type, owner string, index []int) {
	for sf := range t.Fields() {
		label := owner + "." + sf.Name
		sf.Index = slices.Concat(index, sf.Index)
		switch {
		case signature.AdapterOf(sf.Type) != nil:
			if b.meta == "" || index == nil {
				b.meta = sf.Tag
			}
		case isPromoting(sf) && sf.Type.Kind() == reflect.Pointer:
			b.failf(label, "embed %s by value, not by pointer", sf.Type.Elem())
		case isPromoting(sf):
			b.addStruct(built, sf.Type, label, sf.Index)
		case sf.IsExported():
			b.addField(built, sf, label)
		case len(sourcesOf(sf.Tag)) > 0 || sf.Tag.Get("validate") != "":
			b.failf(label, "a field with tags must be exported")
		}
	}
}

// isPromoting reports whether sf's own fields count as its parent's.
func isPromoting(sf reflect.StructField) bool {
	return sf.Anonymous && fields.Indirect(sf.Type).Kind() == reflect.Struct && nameIn(sf.Tag, signature.JSON) == "" && len(sourcesOf(sf.Tag)) == 0
}

// isUnfilled reports whether no part of a request fills sf.
func isUnfilled(sf reflect.StructField) bool {
	return sf.Tag.Get("json") == "-" && sourcesOf(sf.Tag) == nil
}

func nameIn(tag reflect.StructTag, s signature.Source) string {
	name, _, _ := strings.Cut(tag.Get(string(s)), ",")
	return name
}

func optionsIn(tag reflect.StructTag, s signature.Source) []string {
	return strings.Split(tag.Get(string(s)), ",")[1:]
}

func isHead(s signature.Source) bool {
	return s == signature.Path || s == signature.Query || s == signature.Header || s == signature.Cookie
}

// sourcesOf returns the sources that tag names, with the body's last.
func sourcesOf(tag reflect.StructTag) (sources []signature.Source) {
	for _, s := range []signature.Source{signature.Path, signature.Query, signature.Header, signature.Cookie, signature.Form, signature.JSON} {
		if name, ok := tag.Lookup(string(s)); ok && name != "-" {
			sources = append(sources, s)
		}
	}
	if tag.Get("body") == "json" { // a json tag beside it is there for encoding
		return append(slices.DeleteFunc(sources, func(s signature.Source) bool { return s == signature.JSON }), signature.Body)
	}
	return sources
}

// clientName returns the name under which a client sends a field.
func clientName(sf reflect.StructField) string {
	sources := sourcesOf(sf.Tag)
	if isPromoting(sf) || slices.Contains(sources, signature.Body) {
		return ""
	}
	if len(sources) > 1 && sources[0] == signature.Form {
		sources = sources[1:]
	}
	for _, s := range sources {
		if name := nameIn(sf.Tag, s); name != "" {
			return name
		}
	}
	return sf.Name
}

func (b *binder) addField(built nodes, sf reflect.StructField, label string) {
	sources := sourcesOf(sf.Tag)
	if len(sources) == 0 && sf.Tag.Get("json") != "-" {
		sources = []signature.Source{signature.JSON}
	}
	if len(sources) > 1 && (sources[0] != signature.Form || sources[1] == signature.Body) {
		// Only the query may share a field with the body. A json tag beside
		// another source is there for encoding.
		if sources[0] != signature.Query {
			sources = slices.DeleteFunc(sources, func(s signature.Source) bool { return s == signature.JSON })
		}
		if len(sources) > 1 && (sources[0] != signature.Query || isHead(sources[1]) || sources[1] == signature.Body) {
			b.failf(label, "a field can't come from both %s and %s", sources[0], sources[1])
			return
		}
	}
	if !slices.Contains(sources, signature.JSON) {
		b.guarded = append(b.guarded, sf.Index)
	}
	for _, source := range sources {
		m := built.member(sf, source, nameIn(sf.Tag, source), isChecked(b.typ, sf.Index))
		m.label = label
		if source == signature.JSON || source == signature.Body {
			b.addJSON(m)
		} else {
			b.addText(m)
		}
	}
}

func (b *binder) addText(m *member) {
	for _, option := range optionsIn(m.Tag, m.source) {
		if option == "comma" && fields.Indirect(m.Type).Kind() != reflect.Slice {
			b.failf(m.label, "the option comma is for a slice, not a %s", m.Type)
		} else if option != "comma" && option != "omitempty" && option != "" {
			m.name = ""
		}
	}
	if m.name == "" {
		b.failf(m.label, "the %s tag takes just a name, and for a list the option comma; rules go under validate, and a default under default", m.source)
	}
	if unfit := m.node.unfit(map[*node]bool{}); unfit != nil {
		b.failf(m.label, "the %s can't fill a %s", m.source, unfit)
	} else if m.node.deep() && m.source != signature.Query && m.source != signature.Form {
		b.failf(m.label, "the %s can't fill a %s", m.source, m.Type)
	}
	if inner := nestedSource(m.Type, m.source); inner != "" && m.node.deep() {
		b.failf(m.label, "it comes from the %s, so its field %s would too; embed the struct instead", m.source, inner)
	}
	b.describe(m)
	if m.source == signature.Form {
		b.form = append(b.form, m)
		return
	}
	m.header = http.CanonicalHeaderKey(m.name)
	b.query = b.query || m.source == signature.Query
	b.head = append(b.head, m)
}

func (b *binder) addJSON(m *member) {
	switch kind := fields.Indirect(m.Type).Kind(); {
	case isUpload(m.Type):
		b.failf(m.label, "an upload needs a form tag, and no json tag")
	case kind == reflect.Chan || kind == reflect.Func:
		b.failf(m.label, `JSON can't fill a %s (tag it json:"-")`, m.Type)
	}
	if inner := nestedSource(m.Type, signature.JSON); inner != "" {
		b.failf(m.label, "it comes from the JSON body, so its field %s would too; embed the struct instead", inner)
	}
	if m.source == signature.Body {
		if b.whole != nil {
			b.failf(m.label, "%s takes the whole body too", b.whole.label)
		}
		m.name, b.whole = "", m
		b.describe(m)
		return
	}
	m.name = cmp.Or(m.name, m.Name)
	b.json = cmp.Or(b.json, &node{typ: b.typ, kind: object})
	// As in encoding/json, a field hides a deeper one of the same name.
	all := b.json.members
	switch i := slices.IndexFunc(all, func(other *member) bool { return other.name == m.name }); {
	case i < 0:
		b.json.members = append(b.json.members, m)
		b.describe(m)
	case len(m.Index) == len(all[i].Index):
		b.failf(m.label, "%s has the JSON name %q too", all[i].label, m.name)
	case len(m.Index) < len(all[i].Index):
		all[i] = m
		b.fields = slices.DeleteFunc(b.fields, func(f signature.Field) bool { return f.Source == signature.JSON && f.Key == m.name })
		b.describe(m)
	}
}

func (b *binder) describe(m *member) {
	f := signature.Field{StructField: m.StructField, Source: m.source, Key: m.name, Rules: m.Tag.Get("validate"), Upload: isUpload(m.Type)}
	f.Default, f.HasDefault = m.Tag.Lookup("default")
	f.Layout, _ = fields.Layout(m.Tag) // lint reports it.
	if m.source != signature.JSON && m.source != signature.Body {
		f.Comma, f.Deep = slices.Contains(optionsIn(m.Tag, m.source), "comma"), m.node.deep()
	}
	b.fields = append(b.fields, f)
}

// nestedSource finds a field inside t, which comes from outer, that expects to
// come from another part of the request's head.
func nestedSource(t reflect.Type, outer signature.Source) (found string) {
	fields.Walk(t, "", func(_ reflect.Type, sf reflect.StructField, _ string) bool {
		sources := sourcesOf(sf.Tag)
		switch {
		case found != "" || signature.AdapterOf(sf.Type) != nil:
			return false
		case len(sources) == 0 || !isHead(sources[0]) || outer == signature.JSON && sf.Tag.Get("json") == "-":
		case sources[0] != signature.Query || outer == signature.JSON && !slices.Contains(sources, signature.JSON):
			found = fmt.Sprintf("%s (tagged %s)", sf.Name, sources[0])
		}
		return true
	})
	return found
}

package fields

import (
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"
)

// Input is the input of a typed action.
type Input struct {
	Type  reflect.Type // a struct, which is made up if the input is a slice or map
	Label string
	// Members has each way to fill each field. Those of one field come together, with the body's last.
	Members []Member
	// Guarded has the fields that JSON must not set.
	Guarded []Member
	// Always has the embedded pointers that are made for every request, outermost first.
	Always []Member
	Meta   Meta
	Errs   []error
}

// InputOf reads the type that an action's parameter is, or points to. It finds
// all mistakes but those in rules, and in the types that text can't fill.
func InputOf(t reflect.Type) *Input {
	in := &Input{Type: reflect.TypeFor[struct{}]()}
	switch {
	case t == reflect.TypeFor[[]byte]():
		in.Errs = append(in.Errs, fmt.Errorf("an action's input can't be a %s: take a json.RawMessage, or call ReadBody on the request", t))
	case t.Kind() == reflect.Slice || t.Kind() == reflect.Map:
		tag := `body:"json"`
		if _, depth := Innermost(t); HasRules(t) {
			tag += ` validate:"dive` + strings.Repeat(",dive", depth-1) + `"`
		}
		in.Type = reflect.StructOf([]reflect.StructField{{Name: "Body", Type: t, Tag: reflect.StructTag(tag)}})
	case t.Kind() == reflect.Struct:
		in.Type = t
	default:
		in.Errs = append(in.Errs, fmt.Errorf("an action's input must be a struct, not %s, or else a slice or map for the body", t))
	}
	in.Label = Label(in.Type, "input")
	in.Meta, _ = MetaOf(in.Type)
	all := flatten(in.Type, func(f *Field) bool { return f.Promotes() && !f.IsMeta() })
	in.findAlways(all)
	for _, m := range all {
		m.MayBeNil = in.mayBeNil(m)
		in.add(m)
	}
	in.dropHidden()
	in.checkWhole()
	in.checkTags()
	return in
}

// Failf notes a mistake in m.
func (in *Input) Failf(m Member, format string, args ...any) {
	in.Errs = append(in.Errs, fmt.Errorf("%s: %s", m.Label(in.Label), fmt.Sprintf(format, args...)))
}

// findAlways finds the embedded pointers that an action may count on. One that only
// JSON fills stays nil without a key, as encoding/json leaves it.
func (in *Input) findAlways(all []Member) {
	for _, m := range all {
		plain := m.Rules.Text == "" && !m.HasDefault && (len(m.Sources) == 0 || m.Sources[0] == JSON)
		for i, f := range m.Via {
			embedded := Member{Field: f, Index: m.Index[:i+1], Via: m.Via[:i]}
			if f.Rules.Has("omitempty", "omitnil", "omitzero") || plain || f.Type.Kind() == reflect.Pointer && !f.IsExported() {
				break
			} else if f.Type.Kind() == reflect.Pointer && !in.isAlways(embedded.Index) {
				in.Always = append(in.Always, embedded)
			}
		}
	}
}

func (in *Input) isAlways(index []int) bool {
	return slices.ContainsFunc(in.Always, func(m Member) bool { return slices.Equal(m.Index, index) })
}

func (in *Input) mayBeNil(m Member) bool {
	for i, f := range m.Via {
		if f.Type.Kind() == reflect.Pointer && !in.isAlways(m.Index[:i+1]) {
			return true
		}
	}
	return false
}

func (in *Input) add(m Member) {
	if i := slices.IndexFunc(m.Via, func(f *Field) bool { return f.Type.Kind() == reflect.Pointer && !f.IsExported() }); i >= 0 {
		in.Failf(Member{Field: m.Via[i], Via: m.Via[:i]}, "embed %s by value, not by pointer, or export it", m.Via[i].Type.Elem())
		in.Errs = slices.CompactFunc(in.Errs, func(a, b error) bool { return a.Error() == b.Error() })
		return
	}
	sources := slices.Clone(m.Sources)
	switch {
	case m.IsMeta():
		return
	case !m.IsExported() && (!m.embedsStruct() || !slices.Equal(sources, []Source{JSON})):
		if len(sources) > 0 || m.Rules.Text != "" {
			in.Failf(m, "a field with tags must be exported")
		}
		return
	case len(sources) == 0 && !m.Unfilled():
		sources = []Source{JSON}
	case len(sources) > 1 && (sources[0] != Form || sources[1] == Body):
		// Only the query may share a field with the body. A json tag beside
		// another source is there for encoding.
		if sources[0] != Query {
			sources = slices.DeleteFunc(sources, func(s Source) bool { return s == JSON })
		}
		if len(sources) > 1 && (sources[0] != Query || sources[1].InHead() || sources[1] == Body) {
			in.Failf(m, "a field can't come from both %s and %s", sources[0], sources[1])
			return
		}
	}
	if !slices.Contains(sources, JSON) {
		in.Guarded = append(in.Guarded, m)
	}
	for _, s := range sources {
		m = m.named(s, m.NameIn(s))
		if s == Body {
			m.Key = ""
		}
		if in.Members = append(in.Members, m); s.IsJSON() {
			in.checkJSON(m)
		} else {
			in.checkText(m)
		}
	}
}

func (in *Input) checkText(m Member) {
	named := m.tagged
	for _, option := range m.Options(m.Source) {
		if option == "comma" && Indirect(m.Type).Kind() != reflect.Slice {
			in.Failf(m, "the option comma is for a slice, not a %s", m.Type)
		}
		named = named && (option == "comma" || option == "omitempty" || option == "")
	}
	if !named {
		in.Failf(m, "the %s tag takes just a name, and for a list the option comma; rules go under validate, and a default under default", m.Source)
	}
	if inner := nestedSource(m); inner != "" && m.Deep() {
		in.Failf(m, "it comes from the %s, so its field %s would too; embed the struct instead", m.Source, inner)
	}
}

func (in *Input) checkJSON(m Member) {
	switch kind := Indirect(m.Type).Kind(); {
	case IsUpload(m.Type):
		in.Failf(m, "an upload needs a form tag, and no json tag")
	case kind == reflect.Chan || kind == reflect.Func:
		in.Failf(m, `JSON can't fill a %s (tag it json:"-")`, m.Type)
	}
	if inner := nestedSource(m); inner != "" {
		in.Failf(m, "it comes from the JSON body, so its field %s would too; embed the struct instead", inner)
	}
}

// nestedSource finds a field inside m that expects to come from another part of the request's head.
func nestedSource(m Member) (found string) {
	Walk(m.Type, "", func(f *Field, _ string) bool {
		switch inJSON := m.Source.IsJSON(); {
		case found != "" || f.IsMeta():
			return false
		case len(f.Sources) == 0 || !f.Sources[0].InHead() || inJSON && f.HiddenFrom(JSON) || f.ReadOnly:
		case f.Sources[0] != Query || inJSON && !slices.Contains(f.Sources, JSON):
			found = fmt.Sprintf("%s (tagged %s)", f.Name, f.Sources[0])
		}
		return true
	})
	return found
}

// dropHidden removes each JSON member that another of its name hides.
func (in *Input) dropHidden() {
	all := in.From(JSON)
	for _, m := range in.Guarded {
		if m.ReadOnly && m.Unfilled() && !m.HiddenFrom(JSON) { // its key must not fall to a deeper field
			all = append(all, m.named(JSON, m.NameIn(JSON)))
		}
	}
	kept, ties := dominant(all)
	for _, tie := range ties {
		in.Failf(tie[1], "%s has the JSON name %q too", tie[0].Label(in.Label), tie[0].Key)
	}
	in.Members = slices.DeleteFunc(in.Members, func(m Member) bool { return m.Source == JSON && !slices.ContainsFunc(kept, m.SameField) })
}

// SameField reports whether two members of a struct are for one field.
func (m Member) SameField(other Member) bool { return slices.Equal(m.Index, other.Index) }

// From returns the members that come from one of these sources.
func (in *Input) From(sources ...Source) (members []Member) {
	for _, m := range in.Members {
		if slices.Contains(sources, m.Source) {
			members = append(members, m)
		}
	}
	return members
}

func (in *Input) checkWhole() {
	whole := in.From(Body)
	for i := 1; i < len(whole); i++ {
		in.Failf(whole[i], "%s takes the whole body too", whole[i-1].Label(in.Label))
	}
	if whole != nil && in.From(JSON, Form) != nil {
		in.Failf(whole[len(whole)-1], `it takes the whole body, so no other field can come from the body (tag those json:"-", or give them a source)`)
	}
}

// Place is where a field is in an input.
type Place struct {
	Label    string
	Own      bool // it is a field of the input itself
	Exempt   bool // it is under validate:"-", so its type may be anyone's
	Unfilled bool // it is in a field that no request fills
}

// Walk visits each type's fields at the first place where it meets them. enter
// says which fields to look inside.
func (in *Input) Walk(enter func(*Field) bool, visit func(*Field, Place)) {
	inside := map[string]Place{}
	Walk(in.Type, in.Label, func(f *Field, label string) bool {
		at := inside[label[:strings.LastIndexByte(label, '.')]]
		top, _ := in.Type.FieldByName(f.Name)
		at.Label, at.Own = label, top.Tag == f.Tag && top.Type == f.Type
		inside[label] = Place{Exempt: at.Exempt || f.Rules.Skip, Unfilled: at.Unfilled || f.Unfilled()}
		if !f.IsMeta() {
			visit(f, at)
		}
		return !f.IsMeta() && enter(f)
	})
}

func (in *Input) checkTags() {
	in.Walk(func(*Field) bool { return true }, func(f *Field, at Place) {
		if err := f.Mistake(at); err != nil {
			in.Errs = append(in.Errs, fmt.Errorf("%s: %w", at.Label, err))
		}
	})
}

// Mistake returns what is so wrong with the tags of an input's field that it can't be served.
func (f *Field) Mistake(at Place) error {
	keys, ok := f.Keys()
	if !ok && !at.Exempt {
		return fmt.Errorf(`malformed tag %#q: write key:"value"`, f.Tag)
	}
	for _, key := range keys {
		if meant := Meant(key, OnInput); meant.Ours != "" && meant.Fatal && !slices.Contains(keys, meant.Ours) && !at.Exempt {
			return fmt.Errorf("unknown tag %q (did you mean %q?)", key, meant.Ours)
		}
	}
	if _, err := f.SetDefault(); !at.Unfilled && (at.Own || !errors.Is(err, ErrNoDefault)) {
		return err
	}
	return nil
}

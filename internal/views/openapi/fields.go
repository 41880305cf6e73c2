package openapi

import (
	"reflect"
	"slices"
	"strings"
	"unicode"
)

// member is a key of the JSON object that a struct is.
type member struct {
	name string
	reflect.StructField
	depth  int
	tagged bool // its name is from a json tag
	// behindPointer is set inside an embedded pointer, which may be nil.
	behindPointer bool
	// unchecked is set inside an embedded struct that the validator passes over.
	unchecked bool
	// optional is set if another part of the request may give the value.
	optional bool
}

// membersOf returns the keys that encoding/json gives a struct, in its order. In a
// query or form, the tags of those come before the json tag.
func membersOf(t reflect.Type, u usage) []member {
	tags := []string{"json"}
	if u.form {
		tags = []string{"form", "query", "json"}
	} else if u.text {
		tags = []string{"query", "form", "json"}
	}
	all := collect(t, tags, member{}, []reflect.Type{t})
	var kept []member
	for i, m := range all {
		// The shallowest of a name wins, then one with a tag. A tie drops both.
		rival := func(o member) bool {
			return o.name == m.name && (o.depth < m.depth || o.depth == m.depth && (o.tagged || !m.tagged))
		}
		if !slices.ContainsFunc(all[:i], rival) && !slices.ContainsFunc(all[i+1:], rival) {
			kept = append(kept, m)
		}
	}
	return kept
}

func collect(t reflect.Type, tags []string, outer member, around []reflect.Type) (all []member) {
	for f := range t.Fields() {
		inner := f.Type
		if inner.Kind() == reflect.Pointer && inner.Name() == "" {
			inner = inner.Elem()
		}
		embedsStruct := f.Anonymous && inner.Kind() == reflect.Struct
		m, tag := outer, ""
		for _, key := range tags {
			if strings.HasPrefix(tag+",", ",") { // it has no name yet
				tag = f.Tag.Get(key)
			}
		}
		if tag == "-" || !f.IsExported() && !embedsStruct {
			continue
		}
		m.StructField = f
		m.name, _, _ = strings.Cut(tag, ",")
		switch m.tagged = isKey(m.name); {
		case m.tagged:
			all = append(all, m)
		case !embedsStruct:
			m.name = f.Name
			all = append(all, m)
		case !slices.Contains(around, inner):
			m.depth++
			m.behindPointer = m.behindPointer || inner != f.Type
			m.unchecked = m.unchecked || parseRules(f.Tag.Get("validate")).shallow
			all = append(all, collect(inner, tags, m, append(slices.Clip(around), inner))...)
		}
	}
	return all
}

// isKey reports whether encoding/json takes name from a tag.
func isKey(name string) bool {
	return name != "" && !strings.ContainsFunc(name, func(r rune) bool {
		return !unicode.IsLetter(r) && !unicode.IsDigit(r) && !strings.ContainsRune("!#$%&()*+-./:;<=>?@[]^_{|}~ ", r)
	})
}

func hasOption(tag reflect.StructTag, option string) bool {
	return slices.Contains(strings.Split(tag.Get("json"), ",")[1:], option)
}

// omittable reports whether encoding may leave m out.
func (m member) omittable() bool {
	neverEmpty := m.Type.Kind() == reflect.Struct || m.Type.Kind() == reflect.Array && m.Type.Len() > 0
	return m.behindPointer || hasOption(m.Tag, "omitzero") || hasOption(m.Tag, "omitempty") && !neverEmpty
}

// isQuoted reports whether the option ",string" is given, and applies to t.
func isQuoted(t reflect.Type, tag reflect.StructTag) bool {
	if t.Kind() == reflect.Pointer && t.Name() == "" {
		t = t.Elem()
	}
	return hasOption(tag, "string") && (isNumber(t) || t.Kind() == reflect.Bool || t.Kind() == reflect.String)
}

func isSigned(t reflect.Type) bool   { return t.Kind() >= reflect.Int && t.Kind() <= reflect.Int64 }
func isUnsigned(t reflect.Type) bool { return t.Kind() >= reflect.Uint && t.Kind() <= reflect.Uintptr }
func isInteger(t reflect.Type) bool  { return isSigned(t) || isUnsigned(t) }
func isNumber(t reflect.Type) bool {
	return isInteger(t) || t.Kind() == reflect.Float32 || t.Kind() == reflect.Float64
}

func canBeNil(t reflect.Type) bool {
	return slices.Contains([]reflect.Kind{reflect.Pointer, reflect.Slice, reflect.Map, reflect.Interface}, t.Kind())
}

// indirect returns what t points to, through any number of pointers.
func indirect(t reflect.Type) reflect.Type {
	for range 8 { // a pointer type may point to itself
		if t.Kind() == reflect.Pointer {
			t = t.Elem()
		}
	}
	return t
}

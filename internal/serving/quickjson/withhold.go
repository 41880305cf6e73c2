package quickjson

import (
	"bytes"
	"encoding/json"
	"reflect"
	"slices"
	"sync"

	"github.com/shallot/shallot/internal/fields"
)

// This file takes write-only fields out of what encoding/json has written. It goes
// by the value, since an interface may hold any type.

// suspects has, by struct type, the members that are write-only or may hold one that is.
var suspects sync.Map

func suspectsOf(t reflect.Type) []fields.Member {
	found, ok := suspects.Load(t)
	if !ok {
		open := func(f *fields.Field) bool {
			inner, _ := fields.Innermost(f.Type)
			return f.WriteOnly || inner.Kind() == reflect.Interface || inner.Kind() == reflect.Pointer
		}
		members := slices.DeleteFunc(fields.Members(t, fields.JSON), func(m fields.Member) bool { return !m.Marked(open) && !fields.Any(m.Type, open) })
		found, _ = suspects.LoadOrStore(t, members)
	}
	return found.([]fields.Member)
}

// inside returns what v points to, holds or, as a bind.Optional, stands for.
func inside(v reflect.Value) reflect.Value {
	for v.Kind() == reflect.Pointer || v.Kind() == reflect.Interface {
		v = v.Elem()
	}
	if v.Kind() == reflect.Struct && fields.IsOptional(v.Type()) {
		return inside(v.Field(0))
	}
	return v
}

func holdsWithheld(v reflect.Value) bool {
	switch v = inside(v); {
	case !v.IsValid() || fields.IsScalar(v.Type()):
	case v.Kind() == reflect.Struct && len(suspectsOf(v.Type())) == 0:
	case fields.EncodesItself(v.Type()): // so its fields may go round in a circle
		return fields.Any(v.Type(), func(f *fields.Field) bool { return f.WriteOnly })
	case v.Kind() == reflect.Struct:
		for _, m := range suspectsOf(v.Type()) {
			if field, err := v.FieldByIndexErr(m.Index); err == nil && (m.Withheld() || holdsWithheld(field)) {
				return true
			}
		}
	case fields.HoldsItems(v.Type()):
		if inner, _ := fields.Innermost(v.Type()); fields.IsScalar(inner) || inner.Kind() == reflect.Struct && len(suspectsOf(inner)) == 0 {
			return false
		}
		for _, item := range v.Seq2() {
			if holdsWithheld(item) {
				return true
			}
		}
	}
	return false
}

// withhold appends data, which is v as JSON, to b.
func withhold(b, data []byte, v reflect.Value) []byte {
	v = inside(v)
	isList := data[0] == '[' && (v.Kind() == reflect.Slice || v.Kind() == reflect.Array)
	if isObject := data[0] == '{' && (v.Kind() == reflect.Struct || v.Kind() == reflect.Map); !isList && !isObject || !holdsWithheld(v) {
		return append(b, data...)
	}
	values, d := valuesOf(v), json.NewDecoder(bytes.NewReader(data))
	_, _ = d.Token() // encoding/json has written data, so it is valid.
	b = append(b, data[0])
	for i, start := 0, len(b); d.More(); i++ {
		var key json.Token = i
		if !isList {
			key, _ = d.Token()
		}
		var raw json.RawMessage
		_ = d.Decode(&raw)
		value, suspect := values[key]
		if suspect && !value.IsValid() {
			continue
		}
		if len(b) > start {
			b = append(b, ',')
		}
		if !isList {
			quoted, _ := json.Marshal(key)
			b = append(append(b, quoted...), ':')
		}
		b = withhold(b, raw, value)
	}
	return append(b, data[len(data)-1])
}

// valuesOf returns what is in v by its index or JSON key. What is write-only is not valid.
func valuesOf(v reflect.Value) map[json.Token]reflect.Value {
	values := map[json.Token]reflect.Value{}
	switch v.Kind() {
	case reflect.Struct:
		for _, m := range suspectsOf(v.Type()) {
			if values[m.Key], _ = v.FieldByIndexErr(m.Index); m.Withheld() {
				values[m.Key] = reflect.Value{}
			}
		}
	case reflect.Map:
		for key, item := range v.Seq2() {
			values[keyText(key)] = item
		}
	default:
		for i := range v.Len() {
			values[i] = v.Index(i)
		}
	}
	return values
}

// keyText returns a map's key as encoding/json writes it.
func keyText(key reflect.Value) (text string) {
	alone := reflect.MakeMap(reflect.MapOf(key.Type(), reflect.TypeFor[bool]()))
	alone.SetMapIndex(key, reflect.ValueOf(true))
	data, _ := json.Marshal(alone.Interface())
	_ = json.Unmarshal(bytes.TrimSuffix(data[1:], []byte(":true}")), &text)
	return text
}

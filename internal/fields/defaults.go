package fields

import (
	"errors"
	"fmt"
	"reflect"
	"strings"
)

// ErrNoDefault is wrapped by the error for a default on a type that text can't fill.
var ErrNoDefault = errors.New("can't have a default")

// DefaultOf returns the function that gives a field its default, or nil if it
// has none. Each call makes a new value, so that no two requests share a slice.
func DefaultOf(sf reflect.StructField) (func(reflect.Value), error) {
	text, ok := sf.Tag.Lookup("default")
	if !ok {
		return nil, nil
	}
	layout, _ := Layout(sf.Tag) // reported apart
	parse := ParserOf(sf.Type, layout)
	if parse == nil && sf.Type.Kind() == reflect.Slice {
		parse = listParser(sf.Type, ParserOf(sf.Type.Elem(), layout))
	}
	if parse == nil {
		return nil, fmt.Errorf("a %s %w", sf.Type, ErrNoDefault)
	}
	if inner, _ := Innermost(sf.Type); text == "" && inner.Kind() != reflect.String {
		return nil, nil
	}
	if bad := parse(reflect.New(sf.Type).Elem(), text); bad != nil {
		return nil, fmt.Errorf("the default %q %s", text, bad)
	}
	return func(v reflect.Value) { parse(v, text) }, nil
}

func listParser(t reflect.Type, parseItem Parser) Parser {
	if parseItem == nil {
		return nil
	}
	return func(v reflect.Value, text string) *Violation {
		v.SetZero()
		for item := range strings.SplitSeq(text, ",") {
			if item == "" && Indirect(t.Elem()).Kind() != reflect.String {
				continue
			}
			if bad := parseItem(Append(v), item); bad != nil {
				return bad
			}
		}
		return nil
	}
}

// Append adds a zero item to a slice, and returns that item.
func Append(slice reflect.Value) reflect.Value {
	n := slice.Len()
	slice.Grow(1)
	slice.SetLen(n + 1)
	slice.Index(n).SetZero()
	return slice.Index(n)
}

// SetDefaults gives each zero field of the struct v its default, in the structs
// inside it too. It copies a slice or map before it changes an item, and follows
// no pointer: what that leads to may be shared. Check reports a bad default.
func SetDefaults(v reflect.Value) {
	switch v = reflect.Indirect(v); {
	case !v.IsValid():
	case v.Kind() == reflect.Struct:
		for i := range v.NumField() {
			field := v.Field(i)
			if set, _ := DefaultOf(v.Type().Field(i)); set != nil && field.CanSet() && field.IsZero() {
				set(field)
			} else if field.Kind() != reflect.Pointer && (field.CanSet() || v.Type().Field(i).Anonymous) {
				SetDefaults(field)
			}
		}
	case !HoldsItems(v.Type()) || v.Len() == 0 || !v.CanSet() || v.Type().Elem().Kind() == reflect.Pointer || !HasTag(v.Type(), "default"):
	case v.Kind() == reflect.Map:
		filled := reflect.MakeMap(v.Type())
		for key, item := range v.Seq2() {
			item = Copy(item)
			SetDefaults(item)
			filled.SetMapIndex(key, item)
		}
		v.Set(filled)
	default:
		if v.Kind() == reflect.Slice {
			v.Set(reflect.AppendSlice(reflect.Zero(v.Type()), v))
		}
		for i := range v.Len() {
			SetDefaults(v.Index(i))
		}
	}
}

// Copy returns a shallow copy of v that can be set and has an address. Of an
// embedded struct whose type is unexported, reflect allows only the exported fields.
func Copy(v reflect.Value) reflect.Value {
	c := reflect.New(v.Type()).Elem()
	Assign(c, v)
	return c
}

// Assign sets to from from, as far as reflect allows: see Copy.
func Assign(to, from reflect.Value) {
	if to.CanSet() && from.CanInterface() {
		to.Set(from)
	} else if to.Kind() == reflect.Struct {
		for i := range to.NumField() {
			Assign(to.Field(i), from.Field(i))
		}
	}
}

// Walk calls visit for each exported or embedded field of the structs inside t,
// once for each struct type. visit reports whether to look inside that field.
func Walk(t reflect.Type, label string, visit func(parent reflect.Type, sf reflect.StructField, label string) bool) {
	seen := map[reflect.Type]bool{}
	var walk func(t reflect.Type, label string)
	walk = func(t reflect.Type, label string) {
		if t, _ = Innermost(t); t.Kind() != reflect.Struct || seen[t] {
			return
		}
		seen[t] = true
		for sf := range t.Fields() {
			if (sf.IsExported() || sf.Anonymous) && visit(t, sf, label+"."+sf.Name) {
				walk(sf.Type, label+"."+sf.Name)
			}
		}
	}
	walk(t, label)
}

// Label returns what messages to the programmer call a type, or else unnamed.
func Label(t reflect.Type, unnamed string) string {
	if t.Name() == "" {
		return unnamed
	}
	return t.Name()
}

// HasTag reports whether any field inside t has a tag with that key.
func HasTag(t reflect.Type, key string) (found bool) {
	Walk(t, "", func(_ reflect.Type, sf reflect.StructField, _ string) bool {
		found = found || sf.Tag.Get(key) != ""
		return !found
	})
	return found
}

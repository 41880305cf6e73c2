package fields

import (
	"errors"
	"fmt"
	"net/url"
	"reflect"
	"strings"
)

// ErrNoDefault is wrapped by the error for a default on a type that text can't fill.
var ErrNoDefault = errors.New("can't have a default")

// SetDefault returns the function that gives f its default, or nil if it has none.
// Each call of that makes a new value, so that no two requests share a slice.
func (f *Field) SetDefault() (func(reflect.Value), error) {
	if !f.HasDefault {
		return nil, nil
	}
	parse := ParserOf(f.Type, f.Layout)
	if IsURL(Indirect(f.Type)) {
		parse = parseURL
	}
	if parse == nil && f.Type.Kind() == reflect.Slice {
		parse = listParser(f.Type, ParserOf(f.Type.Elem(), f.Layout))
	}
	if parse == nil {
		return nil, fmt.Errorf("a %s %w", f.Type, ErrNoDefault)
	}
	if inner, _ := Innermost(f.Type); f.Default == "" && inner.Kind() != reflect.String {
		return nil, nil
	}
	if bad := parse(reflect.New(f.Type).Elem(), f.Default); bad != nil {
		return nil, fmt.Errorf("the default %q %s", f.Default, bad)
	}
	return func(v reflect.Value) { parse(v, f.Default) }, nil
}

// IsURL reports whether t is url.URL, which options take as text though it has no UnmarshalText.
func IsURL(t reflect.Type) bool { return t == reflect.TypeFor[url.URL]() }

func parseURL(v reflect.Value, text string) *Violation {
	u, err := url.Parse(text)
	if err != nil {
		return Unreadable("", "")
	}
	if v.Kind() == reflect.Pointer {
		v.Set(reflect.ValueOf(u))
	} else {
		v.Set(reflect.ValueOf(*u))
	}
	return nil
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
		for i, f := range Of(v.Type()) {
			field := v.Field(i)
			if set, _ := f.SetDefault(); set != nil && field.CanSet() && field.IsZero() {
				set(field)
			} else if field.Kind() != reflect.Pointer && (field.CanSet() || f.Anonymous) {
				SetDefaults(field)
			}
		}
	case !HoldsItems(v.Type()) || v.Len() == 0 || !v.CanSet() || v.Type().Elem().Kind() == reflect.Pointer:
	case !Any(v.Type(), func(f *Field) bool { return f.HasDefault }):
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

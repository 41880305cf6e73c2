package action

import (
	"reflect"
	"sync"

	"github.com/shallot/shallot/internal/fields"
)

var defaults sync.Map // of func(reflect.Value), by type

// defaultsOf returns the function that gives a zero t its defaults, or nil if it has none.
func defaultsOf(t reflect.Type) func(reflect.Value) {
	set, ok := defaults.Load(t)
	if !ok {
		set, _ = defaults.LoadOrStore(t, findDefaults(t))
	}
	return set.(func(reflect.Value))
}

func findDefaults(t reflect.Type) func(reflect.Value) {
	if t.Kind() == reflect.Array && defaultsOf(t.Elem()) != nil {
		set := defaultsOf(t.Elem())
		return func(v reflect.Value) {
			for i := range v.Len() {
				set(v.Index(i))
			}
		}
	}
	var indexes []int
	var setters []func(reflect.Value)
	for i, f := range fields.Of(t) {
		set, _ := f.SetDefault() // The input has reported it.
		if set == nil && !f.Unfilled() || !f.IsExported() {
			set = defaultsOf(f.Type)
		}
		if set != nil && f.Reachable() && (f.IsExported() || f.Type.Kind() == reflect.Struct) && !fields.IsOptional(t) {
			indexes, setters = append(indexes, i), append(setters, set)
		}
	}
	if setters == nil {
		return nil
	}
	return func(v reflect.Value) {
		for i, set := range setters {
			set(v.Field(indexes[i]))
		}
	}
}

func hasReadOnly(t reflect.Type) bool {
	return fields.Any(t, func(f *fields.Field) bool { return f.ReadOnly })
}

// resetReadOnly undoes what a type's own decoder has done to the fields that no client may set.
func resetReadOnly(v reflect.Value) {
	switch v.Kind() {
	case reflect.Pointer:
		resetReadOnly(v.Elem())
	case reflect.Slice, reflect.Array:
		for i := range v.Len() {
			resetReadOnly(v.Index(i))
		}
	case reflect.Map:
		for key, item := range v.Seq2() {
			item = fields.Copy(item)
			resetReadOnly(item)
			v.SetMapIndex(key, item)
		}
	case reflect.Struct:
		for i, f := range fields.Of(v.Type()) {
			if field := v.Field(i); f.ReadOnly && field.CanSet() {
				field.SetZero()
				if set, _ := f.SetDefault(); set != nil {
					set(field)
				}
			} else if f.Reachable() && !f.HiddenFrom(fields.JSON) {
				resetReadOnly(field)
			}
		}
	}
}

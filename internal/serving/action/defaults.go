package action

import (
	"reflect"

	"github.com/shallot/shallot/internal/fields"
)

// defaultsOf returns the function that gives a zero t its defaults, or nil if it has none.
func defaultsOf(t reflect.Type) func(reflect.Value) {
	if t.Kind() == reflect.Array {
		set := defaultsOf(t.Elem())
		if set == nil {
			return nil
		}
		return func(v reflect.Value) {
			for i := range v.Len() {
				set(v.Index(i))
			}
		}
	}
	var indexes []int
	var setters []func(reflect.Value)
	for i := 0; t.Kind() == reflect.Struct && !fields.IsOptional(t) && i < t.NumField(); i++ {
		sf := t.Field(i)
		set, _ := fields.DefaultOf(sf) // lint reports it.
		if set == nil && !isUnfilled(sf) || !sf.IsExported() {
			set = defaultsOf(sf.Type)
		}
		if set != nil && (sf.IsExported() || sf.Anonymous && sf.Type.Kind() == reflect.Struct) {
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

package report

import (
	"reflect"
	"slices"

	"github.com/shallot/shallot/internal/fields"
	"github.com/shallot/shallot/internal/startup/container"
	"github.com/shallot/shallot/internal/startup/yamldoc"
	"github.com/shallot/shallot/pipeline"
)

// sameEffect reports whether an option that is written in two ways does the same,
// once the constructor has filled in its defaults. A default tag needs no such
// care, since it is applied before anything is compared.
func sameEffect(old, next *container.Component, key string) bool {
	a, b := defaulterOf(old), defaulterOf(next)
	if !a.IsValid() || !b.IsValid() || a.Type() != b.Type() {
		return false
	}
	for _, f := range yamldoc.Fields(a.Type()) {
		if f.Key == key {
			// Even at its own default, an option may change that of another.
			mixed := fields.Copy(a)
			mixed.FieldByIndex(f.Index).Set(b.FieldByIndex(f.Index))
			touched := append(differingKeys(a, mixed), key)
			return !slices.ContainsFunc(differingKeys(a, b), func(k string) bool { return slices.Contains(touched, k) })
		}
	}
	return false
}

// defaulterOf returns c's options, or the zero Value if they are no Defaulter.
func defaulterOf(c *container.Component) reflect.Value {
	if c.Digests != nil && len(c.Declarers) > 0 {
		if options, ok := c.Declarers[len(c.Declarers)-1].(pipeline.Defaulter); ok {
			return reflect.Indirect(reflect.ValueOf(options))
		}
	}
	return reflect.Value{}
}

// differingKeys compares two sets of options with their defaults filled in.
func differingKeys(a, b reflect.Value) (keys []string) {
	a, b = fields.Copy(a), fields.Copy(b)
	a.Addr().Interface().(pipeline.Defaulter).FillDefaults()
	b.Addr().Interface().(pipeline.Defaulter).FillDefaults()
	for _, f := range yamldoc.Fields(a.Type()) {
		if !reflect.DeepEqual(a.FieldByIndex(f.Index).Interface(), b.FieldByIndex(f.Index).Interface()) {
			keys = append(keys, f.Key)
		}
	}
	return keys
}

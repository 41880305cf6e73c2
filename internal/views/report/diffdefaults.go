package report

import (
	"reflect"
	"slices"

	"github.com/shallot/shallot/internal/fault"
	"github.com/shallot/shallot/internal/fields"
	"github.com/shallot/shallot/internal/startup/container"
	"github.com/shallot/shallot/internal/startup/yamldoc"
	"github.com/shallot/shallot/pipeline"
)

// sameEffect reports whether an option that is written in two ways does the same,
// once the constructor has filled in its defaults. A default tag needs no such
// care, since it is applied before anything is compared.
func sameEffect(old, next *container.Component, key string) bool {
	a, b := optionsOf(old), optionsOf(next)
	if !a.IsValid() || !b.IsValid() || a.Type() != b.Type() {
		return false
	}
	for _, f := range fields.Members(a.Type(), fields.YAML) {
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

// optionsOf returns the zero Value if c was given no options struct.
func optionsOf(c *container.Component) reflect.Value {
	if c.Digests == nil || len(c.Declarers) == 0 {
		return reflect.Value{}
	}
	return reflect.Indirect(reflect.ValueOf(c.Declarers[len(c.Declarers)-1]))
}

// differingKeys compares two sets of options with their defaults filled in.
func differingKeys(a, b reflect.Value) (keys []string) {
	a, b = filled(a), filled(b)
	for _, m := range fields.Members(a.Type(), fields.YAML) {
		if !reflect.DeepEqual(a.FieldByIndex(m.Index).Interface(), b.FieldByIndex(m.Index).Interface()) {
			keys = append(keys, m.Key)
		}
	}
	return keys
}

// filled returns a copy of options with the defaults that its method and its unset tags name.
func filled(options reflect.Value) reflect.Value {
	options = fields.Copy(options)
	if own, ok := options.Addr().Interface().(pipeline.Defaulter); ok {
		own.FillDefaults()
	}
	for _, m := range fields.Members(options.Type(), fields.YAML) {
		if field := options.FieldByIndex(m.Index); m.Unset != "" && field.IsZero() {
			var faults fault.List
			(&yamldoc.Decoder{Faults: &faults}).Decode((&yamldoc.Parser{Faults: &faults}).Parse("", "", []byte(m.Unset)), field.Addr().Interface())
		}
	}
	return options
}

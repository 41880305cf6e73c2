package report

import (
	"reflect"

	"github.com/shallot/shallot/internal/fault"
	"github.com/shallot/shallot/internal/startup/container"
	"github.com/shallot/shallot/internal/startup/yamldoc"
)

// atDefault reports whether an option of c is unset, or set to what its unset tag
// says that the constructor would take. A default tag needs no such care, since
// it is filled in before anything is compared.
func atDefault(c *container.Component, key string) bool {
	if _, set := c.Digests[key]; !set {
		return true
	}
	options := reflect.Indirect(reflect.ValueOf(c.Declarers[len(c.Declarers)-1]))
	if options.Kind() != reflect.Struct {
		return false
	}
	for _, f := range yamldoc.Fields(options.Type()) {
		if text, ok := f.Tag.Lookup("unset"); ok && f.Key == key {
			var faults fault.List
			value := reflect.New(f.Type)
			(&yamldoc.Decoder{Faults: &faults}).Decode((&yamldoc.Parser{Faults: &faults}).Parse("", "", []byte(text)), value.Interface())
			return reflect.DeepEqual(value.Elem().Interface(), options.FieldByIndex(f.Index).Interface())
		}
	}
	return false
}

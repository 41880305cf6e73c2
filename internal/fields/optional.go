package fields

import (
	"reflect"
	"strings"
)

// IsOptional reports whether t is a bind.Optional. That package imports this one,
// so the type is known by its name.
func IsOptional(t reflect.Type) bool {
	return strings.HasPrefix(t.Name(), "Optional[") && t.PkgPath() == "github.com/shallot/shallot/handler/bind"
}

// Held returns T for a bind.Optional[T] or a pointer to one, and any other type as it is.
func Held(t reflect.Type) reflect.Type {
	if inner := Indirect(t); IsOptional(inner) {
		return inner.Field(0).Type
	}
	return t
}

// Open returns the fields Value and Sent of a bind.Optional.
func Open(optional reflect.Value) (value, sent reflect.Value) {
	return optional.Field(0), optional.Field(1)
}

package fields

import (
	"context"
	"encoding"
	"encoding/json"
	"io"
	"reflect"
	"slices"
	"strings"
	"time"
)

// Indirect returns what t points to, or t if it is no pointer.
func Indirect(t reflect.Type) reflect.Type {
	if t.Kind() == reflect.Pointer {
		return t.Elem()
	}
	return t
}

// Pointee is Indirect through any number of pointers.
func Pointee(t reflect.Type) reflect.Type {
	for range maxLevels {
		t = Indirect(t)
	}
	return t
}

// maxLevels ends the way into a type such as T []T.
const maxLevels = 32

// HoldsItems reports whether t is a slice, an array or a map.
func HoldsItems(t reflect.Type) bool {
	return t.Kind() == reflect.Slice || t.Kind() == reflect.Array || t.Kind() == reflect.Map
}

// Innermost returns the type inside t's optionals, pointers, slices, arrays and
// maps, and how many of the last three there are.
func Innermost(t reflect.Type) (inner reflect.Type, depth int) {
	for inner = Indirect(Held(t)); HoldsItems(inner) && depth < maxLevels; depth++ {
		inner = Indirect(Held(inner.Elem()))
	}
	return inner, depth
}

// Label returns what messages to the programmer call a type, or else unnamed.
func Label(t reflect.Type, unnamed string) string {
	if t.Name() == "" {
		return unnamed
	}
	return t.Name()
}

// IsSigned reports whether t is a signed integer.
func IsSigned(t reflect.Type) bool { return t.Kind() >= reflect.Int && t.Kind() <= reflect.Int64 }

// IsInteger reports whether t is an integer, signed or not.
func IsInteger(t reflect.Type) bool { return t.Kind() >= reflect.Int && t.Kind() <= reflect.Uintptr }

// IsNumber reports whether t is an integer or a float.
func IsNumber(t reflect.Type) bool { return t.Kind() >= reflect.Int && t.Kind() <= reflect.Float64 }

// IsScalar reports whether t is a string, a boolean or a number.
func IsScalar(t reflect.Type) bool {
	return t.Kind() == reflect.String || t.Kind() == reflect.Bool || IsNumber(t)
}

var timeType = reflect.TypeFor[time.Time]()

// IsTime reports whether t is time.Time, or is defined from it and has no text of its own.
func IsTime(t reflect.Type) bool {
	return t == timeType || t.Kind() == reflect.Struct && t.ConvertibleTo(timeType) && !ReadsText(t)
}

// Has reports whether t, or a pointer to it, has the methods of I.
func Has[I any](t reflect.Type) bool { return reflect.PointerTo(t).Implements(reflect.TypeFor[I]()) }

// ReadsText reports whether t has an UnmarshalText method.
func ReadsText(t reflect.Type) bool { return Has[encoding.TextUnmarshaler](t) }

// DecodesItself reports whether encoding/json fills t by a method.
func DecodesItself(t reflect.Type) bool { return Has[json.Unmarshaler](t) || ReadsText(t) }

// EncodesItself reports whether encoding/json writes t by a method.
func EncodesItself(t reflect.Type) bool {
	return Has[json.Marshaler](t) || Has[encoding.TextMarshaler](t)
}

// IsStream reports whether an output of type t is bytes to send. A type with a Read
// method is, unless it has something else for JSON to show.
func IsStream(t reflect.Type) bool {
	reads := func(t reflect.Type) bool { return t.Implements(reflect.TypeFor[io.Reader]()) }
	return reads(t) && !EncodesItself(Indirect(t)) && !slices.ContainsFunc(Members(Indirect(t), JSON), func(m Member) bool { return !reads(m.Type) })
}

// Validating is an input, or a value in one, that checks itself.
type Validating interface{ Validate() error }

// ValidatingContext is Validating with the request's context.
type ValidatingContext interface{ Validate(context.Context) error }

// Validates reports whether t has a Validate method that is called on an input.
func Validates(t reflect.Type) bool { return Has[Validating](t) || Has[ValidatingContext](t) }

// GivesValue reports whether t tells the validator itself what its rules are about.
func GivesValue(t reflect.Type) bool { return Has[interface{ ValidatorValue() any }](t) }

// The package bind imports this one, so its types are known by their names.
const bindPackage = "github.com/shallot/shallot/handler/bind"

// IsOptional reports whether t is a bind.Optional.
func IsOptional(t reflect.Type) bool {
	return strings.HasPrefix(t.Name(), "Optional[") && t.PkgPath() == bindPackage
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

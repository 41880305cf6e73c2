// Package fields gives struct tags their meaning, for the inputs of typed actions
// and for options alike: how text becomes a value, what a default is, which
// rules a value breaks, and how to say so. It doesn't link the validator.
package fields

import (
	"encoding"
	"errors"
	"fmt"
	"math"
	"reflect"
	"strconv"
	"strings"
	"time"
)

// A Parser stores text in v, or says what is wrong with it.
type Parser func(v reflect.Value, text string) *Violation

// ParserOf returns nil for a type that one text can't fill. layout is for times.
func ParserOf(t reflect.Type, layout string) Parser {
	switch zero := reflect.Zero(t); {
	case t == reflect.TypeFor[time.Time]():
		return timeParser(layout)
	case ReadsText(t):
		return parseText
	case t == reflect.TypeFor[time.Duration]():
		return parseDuration
	case t.Kind() == reflect.String:
		return func(v reflect.Value, text string) *Violation { v.SetString(text); return nil }
	case t.Kind() == reflect.Slice && t.Elem() == reflect.TypeFor[byte]():
		return func(v reflect.Value, text string) *Violation { v.SetBytes([]byte(text)); return nil }
	case t.Kind() == reflect.Bool:
		return parseBool
	case zero.CanInt():
		return parseInt
	case zero.CanUint():
		return parseUint
	case zero.CanFloat():
		return parseFloat
	case t.Kind() == reflect.Pointer && t.Elem().Kind() != reflect.Pointer:
		if parse := ParserOf(t.Elem(), layout); parse != nil {
			return func(v reflect.Value, text string) *Violation {
				v.Set(reflect.New(t.Elem()))
				return parse(v.Elem(), text)
			}
		}
	}
	return nil
}

// ReadsText reports whether t has an UnmarshalText method.
func ReadsText(t reflect.Type) bool {
	return reflect.PointerTo(t).Implements(reflect.TypeFor[encoding.TextUnmarshaler]())
}

// Indirect returns what t points to, or t if it is no pointer.
func Indirect(t reflect.Type) reflect.Type {
	if t.Kind() == reflect.Pointer {
		return t.Elem()
	}
	return t
}

// HoldsItems reports whether t is a slice, an array or a map.
func HoldsItems(t reflect.Type) bool {
	return t.Kind() == reflect.Slice || t.Kind() == reflect.Array || t.Kind() == reflect.Map
}

// Innermost returns the type inside t's optionals, pointers, slices, arrays and
// maps, and how many of the last three there are.
func Innermost(t reflect.Type) (inner reflect.Type, depth int) {
	for inner = Indirect(Held(t)); HoldsItems(inner) && depth < 32; depth++ { // type T []T has no end
		inner = Indirect(Held(inner.Elem()))
	}
	return inner, depth
}

func parseText(v reflect.Value, text string) *Violation {
	v.SetZero() // so that a type which accumulates doesn't add to its default
	if v.Addr().Interface().(encoding.TextUnmarshaler).UnmarshalText([]byte(text)) != nil {
		return Wanted(v.Type())
	}
	return nil
}

func parseDuration(v reflect.Value, text string) *Violation {
	d, err := time.ParseDuration(text)
	if err != nil {
		return Unreadable("duration", "")
	}
	v.SetInt(int64(d))
	return nil
}

func parseBool(v reflect.Value, text string) *Violation {
	switch strings.ToLower(text) {
	case "true", "t", "1", "on", "yes": // a checkbox sends "on"
		v.SetBool(true)
	case "false", "f", "0", "off", "no":
		v.SetBool(false)
	default:
		return Wanted(v.Type())
	}
	return nil
}

func parseInt(v reflect.Value, text string) *Violation {
	n, err := strconv.ParseInt(text, 10, v.Type().Bits())
	v.SetInt(n)
	return integerViolation(v.Type(), err)
}

func parseUint(v reflect.Value, text string) *Violation {
	n, err := strconv.ParseUint(text, 10, v.Type().Bits())
	v.SetUint(n)
	return integerViolation(v.Type(), err)
}

func integerViolation(t reflect.Type, err error) *Violation {
	switch {
	case err == nil:
		return nil
	case errors.Is(err, strconv.ErrRange):
		return OutOfRange(t)
	}
	return Wanted(t)
}

// OutOfRange is the violation of an integer that t is too small for.
func OutOfRange(t reflect.Type) *Violation {
	if reflect.Zero(t).CanUint() {
		return Unreadable("range", fmt.Sprintf("0..%d", uint64(math.MaxUint64)>>(64-t.Bits())))
	}
	highest := int64(math.MaxInt64) >> (64 - t.Bits())
	return Unreadable("range", fmt.Sprintf("%d..%d", -highest-1, highest))
}

func parseFloat(v reflect.Value, text string) *Violation {
	// NaN passes no comparison, and neither it nor Inf can be sent back as JSON.
	n, err := strconv.ParseFloat(text, v.Type().Bits())
	if err != nil || math.IsNaN(n) || math.IsInf(n, 0) {
		return Wanted(v.Type())
	}
	v.SetFloat(n)
	return nil
}

// Wanted describes t to a client, who knows nothing of Go's types.
func Wanted(t reflect.Type) *Violation {
	t = Indirect(t)
	kind := ""
	switch zero := reflect.Zero(t); {
	case t == reflect.TypeFor[time.Time]():
		return wantedTime("")
	case ReadsText(t):
	case t.Kind() == reflect.String:
		kind = "string"
	case t.Kind() == reflect.Bool:
		kind = "boolean"
	case zero.CanInt():
		kind = "integer"
	case zero.CanUint():
		kind = "unsigned"
	case zero.CanFloat():
		kind = "number"
	case t.Kind() == reflect.Slice || t.Kind() == reflect.Array:
		kind = "array"
	case t.Kind() == reflect.Struct || t.Kind() == reflect.Map:
		kind = "object"
	}
	return Unreadable(kind, "")
}

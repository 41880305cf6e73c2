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
	"unicode"
)

// A Parser stores text in v, or says what is wrong with it.
type Parser func(v reflect.Value, text string) *Violation

// ParserOf returns nil for a type that one text can't fill. layout is for times.
func ParserOf(t reflect.Type, layout string) Parser {
	switch zero := reflect.Zero(t); {
	case IsTime(t):
		return timeParser(layout)
	case ReadsText(t):
		return parseText
	case WrapperOf(t) != nil:
		return WrapperOf(t).parser(layout)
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

func parseText(v reflect.Value, text string) *Violation {
	if bad := WrapperOf(v.Type()).Refuse(text); bad != nil {
		return bad
	}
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
	case IsTime(t):
		return wantedTime("")
	case ReadsText(t):
	case WrapperOf(t) != nil:
		return Wanted(WrapperOf(t).Held)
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

// ParseSize reads a count of bytes, such as 512, 64KiB or 1.5 MB.
func ParseSize(text string) (size int64, ok bool) {
	number := strings.TrimRightFunc(text, unicode.IsLetter)
	unit, known := map[string]float64{
		"": 1, "b": 1, "kb": 1e3, "mb": 1e6, "gb": 1e9, "tb": 1e12,
		"kib": 1 << 10, "mib": 1 << 20, "gib": 1 << 30, "tib": 1 << 40,
	}[strings.ToLower(text[len(number):])]
	value, err := strconv.ParseFloat(strings.TrimSpace(number), 64)
	bytes := value * unit
	return int64(bytes), known && err == nil && bytes >= 0 && bytes < math.MaxInt64 && (unit > 1 || bytes == math.Trunc(bytes))
}

package fields

import (
	"database/sql/driver"
	"encoding"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"math/big"
	"reflect"
	"regexp"
	"strconv"
	"strings"
	"time"
)

// This file finds out what a type stands for from its standard methods, so that
// no package of such types has to be imported. A type is a wrapper if a sample
// that goes in by one method comes out by another.

const maxDigits = 1000

var hugeExponent = regexp.MustCompile(`(?i)[ep][-+]?0*[1-9][0-9]{3}`)

type sample struct {
	value        any
	text, format string
}

var sampleDay = time.Date(2031, 11, 28, 0, 0, 0, 0, time.UTC)

// Each sample is taken by fewer types than those before it.
var samples = []sample{
	{"abc", "abc", ""},
	{"6f1c0c2e-8a4b-4d3e-9b7a-5c2d1e0f3a4b", "6f1c0c2e-8a4b-4d3e-9b7a-5c2d1e0f3a4b", "uuid"},
	{sampleDay, "2031-11-28T00:00:00Z", ""},
	{sampleDay, "2031-11-28", "date"},
	{1.5, "1.5", "decimal"},
	{int64(12), "12", ""},
	{true, "true", ""},
}

// scanner is sql.Scanner, whose package a service may have no use for.
type scanner interface{ Scan(any) error }

var errNoMethod = errors.New("no such method")

// setters are the ways in. Those that take text come first, as it keeps every digit.
var setters = []func(target, value any, text string) error{
	func(target, _ any, text string) error {
		return with(target, func(t encoding.TextUnmarshaler) error { return t.UnmarshalText([]byte(text)) })
	},
	func(target, _ any, text string) error {
		return with(target, func(t scanner) error { return t.Scan(text) })
	},
	func(target, value any, _ string) error {
		return with(target, func(t scanner) error { return t.Scan(value) })
	},
	func(target, value any, text string) error {
		data := []byte(text)
		if kind := reflect.TypeOf(value).Kind(); kind == reflect.String || kind == reflect.Struct {
			data, _ = json.Marshal(text)
		}
		return with(target, func(t json.Unmarshaler) error { return t.UnmarshalJSON(data) })
	},
}

func with[I any](target any, call func(I) error) error {
	if method, ok := target.(I); ok {
		return call(method)
	}
	return errNoMethod
}

// probe returns nil if t is no wrapper.
func probe(t reflect.Type) *Wrapper {
	if !mayWrap(t) {
		return nil
	}
	for i, s := range samples {
		for _, set := range setters {
			w := &Wrapper{Type: t, Held: heldType(t, s), Format: s.format, Sample: s.text}
			w.get, w.set = w.read, s.setter(set)
			if kept, taken := w.try(s); kept {
				return w
			} else if taken && i == 0 {
				return nil // It takes any text, and gives back another: a mask, perhaps.
			}
		}
	}
	if t.Kind() != reflect.Map && ReadsText(t) && Has[encoding.TextMarshaler](t) && !Has[driver.Valuer](t) {
		w := &Wrapper{Type: t, Held: reflect.TypeFor[string]()} // such as an IP address
		w.get = w.read
		return w
	}
	return nil
}

// mayWrap is false for a type that rules already apply to, or that is more than one value.
func mayWrap(t reflect.Type) (may bool) {
	switch kind := t.Kind(); {
	case kind == reflect.Map && t.Key().Kind() == reflect.Bool: // a way to tell a null from an absence
	case kind == reflect.Struct || kind == reflect.Array || kind == reflect.Slice && t.Elem().Kind() == reflect.Uint8 && ReadsText(t):
	default:
		return false
	}
	if t == timeType || IsOptional(t) || !Has[driver.Valuer](t) && !EncodesItself(t) || HasRules(t) {
		return false
	}
	defer func() { may = recover() != nil || may }()
	v := reflect.New(t).Interface()
	if with(v, func(t json.Unmarshaler) error { return t.UnmarshalJSON([]byte("[1]")) }) != nil {
		return true
	}
	data, _ := json.Marshal(v)
	return string(data) != "[1]"
}

// heldType is the sample's type, or the narrower one of a field such as Int16.
func heldType(t reflect.Type, s sample) reflect.Type {
	for t.Kind() == reflect.Struct && t.NumField() > 0 && t.Field(0).IsExported() {
		t = t.Field(0).Type
	}
	if held := reflect.TypeOf(s.value); !IsInteger(held) || !IsInteger(t) || t.PkgPath() != "" {
		return held
	}
	return t
}

// setter gives set a value in the form that the sample had.
func (s sample) setter(set func(target, value any, text string) error) func(v, held reflect.Value, text string) error {
	return func(v, held reflect.Value, text string) error {
		value := held.Convert(reflect.TypeOf(s.value)).Interface()
		if t, isTime := value.(time.Time); isTime && s.format == "date" {
			text = t.Format(time.DateOnly)
		} else if isTime {
			text = t.Format(time.RFC3339Nano)
		} else if !held.CanFloat() {
			text = fmt.Sprint(held)
		}
		return set(v.Addr().Interface(), value, text)
	}
}

// try reports whether the sample survives, or at least is taken in. It also learns whether there is a null.
func (w *Wrapper) try(s sample) (kept, taken bool) {
	defer func() { _ = recover() }() // a method may not be written for such values
	v, want := reflect.New(w.Type).Elem(), reflect.ValueOf(s.value).Convert(w.Held)
	if w.Set(v, want, s.text) != nil {
		return false, false
	}
	got, _ := w.get(v)
	taken = got.IsValid() && !v.IsZero()
	if t, isTime := s.value.(time.Time); isTime && got.IsValid() {
		kept = t.Equal(got.Interface().(time.Time))
	} else {
		kept = got.IsValid() && got.Equal(want)
	}
	v.SetZero()
	_ = with(v.Addr().Interface(), func(t json.Unmarshaler) error { return t.UnmarshalJSON([]byte("null")) })
	held, ok := w.get(v)
	w.Nullable = ok && !held.IsValid()
	return kept, taken
}

// read asks v's own methods for its value.
func (w *Wrapper) read(v reflect.Value) (held reflect.Value, ok bool) {
	defer func() { _ = recover() }() // they may not be written for a zero value
	var value any
	var err error
	switch from := Copy(v).Addr().Interface().(type) {
	case driver.Valuer:
		value, err = from.Value()
	case encoding.TextMarshaler:
		value, err = from.MarshalText()
	case json.Marshaler:
		var data []byte
		if data, err = from.MarshalJSON(); err == nil && string(data) != "null" {
			var text string
			if value = data; json.Unmarshal(data, &text) == nil {
				value = text
			}
		}
	}
	if err != nil || value == nil {
		return reflect.Value{}, err == nil
	}
	if data, isBytes := value.([]byte); isBytes {
		value = string(data)
	}
	if held = reflect.ValueOf(value); held.Type() == w.Held {
		return held, true
	}
	return convert(fmt.Sprint(value), w.Held)
}

// convert reads text as a t. A number that t can't hold exactly becomes one that
// is on the same side of any bound.
func convert(text string, t reflect.Type) (v reflect.Value, ok bool) {
	switch v = reflect.New(t).Elem(); {
	case v.CanFloat():
		f, err := strconv.ParseFloat(text, 64)
		v.SetFloat(nudged(f, text))
		ok = (err == nil || errors.Is(err, strconv.ErrRange)) && !math.IsNaN(f)
	case v.CanInt():
		n, err := strconv.ParseInt(text, 10, t.Bits()) // the nearest, if it is out of range
		v.SetInt(n)
		ok = err == nil || errors.Is(err, strconv.ErrRange)
	default:
		ok = ParserOf(t, "")(v, text) == nil
	}
	if !ok {
		return reflect.Value{}, false
	}
	return v, true
}

// nudged moves f one step toward text, if that has digits which f has lost.
func nudged(f float64, text string) float64 {
	mantissa, _, _ := strings.Cut(strings.ToLower(text), "e")
	digits := strings.Trim(mantissa, "-+0.")
	switch {
	case f == 0 && digits != "":
		return math.Copysign(math.SmallestNonzeroFloat64, f)
	case len(digits) <= 15 || math.IsInf(f, 0) || math.IsNaN(f):
		return f
	}
	exact, _ := new(big.Rat).SetString(text)
	if shortest, _ := new(big.Rat).SetString(strconv.FormatFloat(f, 'g', -1, 64)); exact != nil && exact.Cmp(shortest) != 0 {
		return math.Nextafter(f, math.Inf(exact.Cmp(shortest)))
	}
	return f
}

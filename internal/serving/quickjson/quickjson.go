// Package quickjson gives the bytes of json.Marshal, sooner. It encodes the plain
// types that most responses are made of, and leaves any other to encoding/json.
package quickjson

import (
	"encoding/json"
	"math"
	"reflect"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"
	"unicode/utf8"

	"github.com/shallot/shallot/internal/fields"
)

// An encoder appends v to b. It returns nil to leave the whole to encoding/json.
type encoder func(b []byte, v reflect.Value) []byte

var (
	encoders sync.Map // by type; nil for one that isn't plain
	buffers  = sync.Pool{New: func() any { return new(make([]byte, 0, 2048)) }}
)

// Marshal is json.Marshal, but leaves out the fields that are write-only. Nothing else holds the bytes that it returns.
func Marshal(value any) ([]byte, error) {
	t := reflect.TypeOf(value)
	known, ok := encoders.Load(t)
	if !ok {
		known, _ = encoders.LoadOrStore(t, encoderOf(t, nil))
	}
	if encode := known.(encoder); encode != nil {
		buffer := buffers.Get().(*[]byte)
		defer buffers.Put(buffer)
		if b := encode((*buffer)[:0], reflect.ValueOf(value)); b != nil {
			if cap(b) > maxPooled {
				return b, nil
			}
			*buffer = b
			return slices.Clone(b), nil
		}
	}
	b, err := standard(value)
	if err != nil {
		return nil, err
	}
	return withhold(b, reflect.ValueOf(value)), nil
}

func standard(value any) ([]byte, error) {
	b, err := json.Marshal(value)
	if len(b) > maxPooled {
		_, _ = json.Marshal(displacer(4 * runtime.GOMAXPROCS(0)))
	}
	return b, err
}

// maxPooled keeps one huge answer from being held for as long as small ones follow.
const maxPooled = 1 << 20

// displacer does that for encoding/json, whose pool has no limit. While the huge
// buffer is busy with it, so many new ones join the pool, and they are taken first.
// The collector then finds the huge one unused.
type displacer int

func (d displacer) MarshalJSON() ([]byte, error) {
	if d == 0 {
		return []byte("0"), nil
	}
	return json.Marshal(d - 1)
}

// encoderOf returns nil unless t is plain throughout. outer has the types that t is part of.
func encoderOf(t reflect.Type, outer []reflect.Type) encoder {
	if t == reflect.TypeFor[time.Time]() {
		return appendTime
	}
	if t == nil || slices.Contains(outer, t) || t == reflect.TypeFor[json.Number]() || fields.EncodesItself(t) {
		return nil
	}
	switch zero := reflect.Zero(t); {
	case t.Kind() == reflect.String:
		return appendString
	case t.Kind() == reflect.Bool:
		return func(b []byte, v reflect.Value) []byte { return strconv.AppendBool(b, v.Bool()) }
	case zero.CanInt():
		return func(b []byte, v reflect.Value) []byte { return strconv.AppendInt(b, v.Int(), 10) }
	case zero.CanUint():
		return func(b []byte, v reflect.Value) []byte { return strconv.AppendUint(b, v.Uint(), 10) }
	case zero.CanFloat():
		return floatEncoder(t.Bits())
	case t.Kind() == reflect.Struct:
		return structEncoder(t, append(outer, t))
	case t.Kind() == reflect.Pointer:
		return pointerEncoder(encoderOf(t.Elem(), append(outer, t)))
	case t.Kind() == reflect.Slice && t.Elem().Kind() != reflect.Uint8:
		return sliceEncoder(encoderOf(t.Elem(), append(outer, t)))
	}
	return nil
}

func appendTime(b []byte, v reflect.Value) []byte {
	t, _ := reflect.TypeAssert[time.Time](v)
	b, err := t.AppendText(append(b, '"'))
	if err != nil {
		return nil
	}
	return append(b, '"')
}

// ordinary marks the bytes that JSON writes as they are. E2 starts the two line
// separators that it escapes.
var ordinary = func() (table [256]bool) {
	for c := int(' '); c < len(table); c++ {
		table[c] = strings.IndexByte("\"\\<>&\xe2", byte(c)) < 0
	}
	return table
}()

func appendString(b []byte, v reflect.Value) []byte {
	text, plain, bits := v.String(), true, byte(0)
	for i := 0; i < len(text) && plain; i++ {
		plain, bits = ordinary[text[i]], bits|text[i]
	}
	if !plain || bits >= utf8.RuneSelf && !utf8.ValidString(text) {
		escaped, _ := standard(text) // a string always encodes
		return append(b, escaped...)
	}
	return append(append(append(b, '"'), text...), '"')
}

func floatEncoder(bits int) encoder {
	return func(b []byte, v reflect.Value) []byte {
		// Near these sizes JSON turns to exponents, and it has no NaN.
		if size := math.Abs(v.Float()); size == 0 || size > 1e-5 && size < 1e20 {
			return strconv.AppendFloat(b, v.Float(), 'f', -1, bits)
		}
		return nil
	}
}

func pointerEncoder(target encoder) encoder {
	if target == nil {
		return nil
	}
	return func(b []byte, v reflect.Value) []byte {
		if v.IsNil() {
			return append(b, "null"...)
		}
		return target(b, v.Elem())
	}
}

func sliceEncoder(item encoder) encoder {
	if item == nil {
		return nil
	}
	return func(b []byte, v reflect.Value) []byte {
		if v.IsNil() {
			return append(b, "null"...)
		}
		b = append(b, '[')
		for i := range v.Len() {
			if i > 0 {
				b = append(b, ',')
			}
			if b = item(b, v.Index(i)); b == nil {
				return nil
			}
		}
		return append(b, ']')
	}
}

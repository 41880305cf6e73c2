package tree

import (
	"crypto/sha256"
	"fmt"
	"io"
	"reflect"
	"slices"
	"strings"
)

// Digest is a hash that is equal for equal options, however they were written.
// It may be derived from a secret, so it is for comparing and never for output.
type Digest [sha256.Size]byte

// DigestOf returns the digest of v. Functions and Go objects count by identity.
func DigestOf(v reflect.Value) (d Digest) {
	h := sha256.New()
	writeValue(h, v, 0)
	h.Sum(d[:0])
	return d
}

func writeValue(w io.Writer, v reflect.Value, depth int) {
	write := func(format string, args ...any) { _, _ = fmt.Fprintf(w, format, args...) }
	if !v.IsValid() || depth > 64 {
		write("nil;")
		return
	}
	switch v.Kind() {
	case reflect.String:
		write("%d:%s;", v.Len(), v.String())
	case reflect.Struct:
		for _, field := range v.Fields() {
			writeValue(w, field, depth+1)
		}
	case reflect.Slice, reflect.Array:
		write("[%d;", v.Len())
		for i := range v.Len() {
			writeValue(w, v.Index(i), depth+1)
		}
	case reflect.Map:
		var entries []string
		for key, value := range v.Seq2() {
			var entry strings.Builder
			writeValue(&entry, key, depth+1)
			writeValue(&entry, value, depth+1)
			entries = append(entries, entry.String())
		}
		slices.Sort(entries)
		write("{%d;%s", len(entries), strings.Join(entries, ""))
	case reflect.Interface:
		if !v.IsNil() {
			write("(%s)", v.Elem().Type())
		}
		if v.Elem().Kind() == reflect.Pointer {
			write("%x;", v.Elem().Pointer())
			return
		}
		writeValue(w, v.Elem(), depth+1)
	case reflect.Pointer:
		writePointer(w, v, depth)
	case reflect.Func:
		write("%x;", Identity(v))
	case reflect.Chan, reflect.UnsafePointer:
		write("%x;", v.Pointer())
	default:
		write("%#v;", v)
	}
}

// writePointer follows a pointer to data. One to a struct with private fields,
// such as a client or a logger, is an object that others may be changing.
func writePointer(w io.Writer, v reflect.Value, depth int) {
	if t := v.Type().Elem(); !v.IsNil() && t.Kind() == reflect.Struct {
		if v.CanInterface() && v.Type().Implements(reflect.TypeFor[interface{ UnmarshalText([]byte) error }]()) {
			if text, ok := scalarText(v.Elem()); ok {
				_, _ = fmt.Fprintf(w, "%q;", text)
				return
			}
		}
		for f := range t.Fields() {
			if !f.IsExported() {
				_, _ = fmt.Fprintf(w, "%x;", v.Pointer())
				return
			}
		}
	}
	writeValue(w, v.Elem(), depth+1)
}

// Identity tells functions apart, even closures of the same code.
func Identity(fn reflect.Value) uintptr {
	if !fn.CanInterface() {
		return fn.Pointer()
	}
	// A func variable holds a pointer to its closure.
	holder := reflect.New(fn.Type())
	holder.Elem().Set(fn)
	return *(*uintptr)(holder.UnsafePointer())
}

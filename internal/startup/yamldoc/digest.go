package yamldoc

import (
	"crypto/sha256"
	"fmt"
	"io"
	"reflect"
	"slices"
	"strings"

	"github.com/shallot/shallot/internal/fields"
)

// Digest is a hash that is equal for equal options, however they were written.
// It may be derived from a secret, so it is for comparing and never for output.
type Digest [sha256.Size]byte

// Origin says where a value was made, which decides what its pointers mean.
type Origin bool

// The origins.
const (
	FromYAML Origin = false // pointers are the decoder's own, so they count by what they hold
	FromGo   Origin = true  // pointers are the user's objects, so they count by identity
)

// Digest returns the digest of v. Functions count by identity.
func (o Origin) Digest(v reflect.Value) (d Digest) {
	h := sha256.New()
	o.write(h, v, 0)
	h.Sum(d[:0])
	return d
}

func (o Origin) write(w io.Writer, v reflect.Value, depth int) {
	write := func(format string, args ...any) { _, _ = fmt.Fprintf(w, format, args...) }
	if !v.IsValid() || depth > 64 {
		write("nil;")
		return
	}
	switch v.Kind() {
	case reflect.String:
		write("%d:%s;", v.Len(), v.String())
	case reflect.Struct:
		if IsRef(v.Type()) {
			// What a name stands for is a dependency, with a digest of its own.
			if slot, _ := OpenRef(v); *slot != nil {
				write("%q", (*slot).Name)
				FromGo.write(w, reflect.ValueOf(&(*slot).Value).Elem(), depth+1)
			}
			write(";")
			return
		}
		for _, field := range addressable(v).Fields() {
			o.write(w, readAs(field.Type(), field), depth+1)
		}
	case reflect.Slice, reflect.Array:
		write("[%d;", v.Len())
		for i := range v.Len() {
			o.write(w, v.Index(i), depth+1)
		}
	case reflect.Map:
		var entries []string
		for key, value := range v.Seq2() {
			var entry strings.Builder
			o.write(&entry, key, depth+1)
			o.write(&entry, value, depth+1)
			entries = append(entries, entry.String())
		}
		slices.Sort(entries)
		write("{%d;%s", len(entries), strings.Join(entries, ""))
	case reflect.Interface:
		if !v.IsNil() {
			write("(%s %s)", v.Elem().Type().PkgPath(), v.Elem().Type())
		}
		o.write(w, v.Elem(), depth+1)
	case reflect.Pointer:
		if o == FromGo && !v.IsNil() {
			write("%x;", v.Pointer())
		} else if text, ok := parsedText(v); ok {
			write("%q;", text)
		} else {
			o.write(w, v.Elem(), depth+1)
		}
	case reflect.Func:
		write("%x;", Identity(v))
	case reflect.Chan, reflect.UnsafePointer:
		write("%x;", v.Pointer())
	default:
		write("%#v;", v)
	}
}

// parsedText returns the text of a parsed struct, such as a *regexp.Regexp,
// whose insides may differ from one parse to the next.
func parsedText(pointer reflect.Value) (string, bool) {
	if pointer.IsNil() || pointer.Elem().Kind() != reflect.Struct {
		return "", false
	}
	return scalarText(pointer.Elem())
}

func addressable(v reflect.Value) reflect.Value {
	if v.CanAddr() {
		return v
	}
	return fields.Copy(v)
}

// Identity tells functions apart, even closures of the same code: a func
// variable holds a pointer to its closure.
func Identity(fn reflect.Value) uintptr {
	return uintptr(readAs(reflect.TypeFor[uintptr](), fn).Uint())
}

// readAs returns v's memory as a t, even if v is a private field.
func readAs(t reflect.Type, v reflect.Value) reflect.Value {
	// Plain Go can neither tell two closures apart nor take one out of a private field.
	return reflect.NewAt(t, addressable(v).Addr().UnsafePointer()).Elem()
}

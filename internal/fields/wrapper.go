package fields

import (
	"fmt"
	"reflect"
	"strings"
	"sync"
)

// Wrapper is a type that stands for one value of a plainer type, as sql.NullString
// and a decimal number do. Rules apply to that value, and text fills it.
type Wrapper struct {
	Type     reflect.Type
	Held     reflect.Type
	Nullable bool   // it may hold no value
	Format   string // of the value, for a schema, if it is known
	Sample   string // text that fills it, if any is known

	// get returns what is not valid for a null. ok is false if there is something, and it is no Held.
	get func(v reflect.Value) (held reflect.Value, ok bool)
	// set also gets the text that held was read from, which may have more digits.
	set func(v, held reflect.Value, text string) error
}

var wrappers sync.Map // of *Wrapper, by type; nil for a type that is none

// WrapperOf returns nil if t is no wrapper.
func WrapperOf(t reflect.Type) *Wrapper {
	w, ok := wrappers.Load(t)
	if !ok {
		w, _ = wrappers.LoadOrStore(t, probe(t))
	}
	return w.(*Wrapper)
}

// Plainest returns the type that text is read as, to fill a t or what that points to.
func Plainest(t reflect.Type) reflect.Type {
	if t = Indirect(t); !IsTime(t) && !ReadsText(t) && WrapperOf(t) != nil {
		return WrapperOf(t).Held
	}
	return t
}

// RegisterWrapper says that a W stands for a V. What is learnt of a type is kept,
// so that must be said before W is first used.
func RegisterWrapper[W, V any](open func(W) (V, bool), wrap func(V) (W, error)) error {
	w := &Wrapper{Type: reflect.TypeFor[W](), Held: reflect.TypeFor[V]()}
	switch kind := w.Type.Kind(); {
	case open == nil || wrap == nil:
		return fmt.Errorf("a function for %s is nil", w.Type)
	case kind == reflect.Pointer || kind == reflect.Interface || w.Type.PkgPath() == "" || w.Type == timeType:
		return fmt.Errorf("%s can't be a wrapper: give a named type that is no pointer or interface", w.Type)
	case !IsScalar(w.Held) && w.Held != timeType || w.Held == w.Type:
		return fmt.Errorf("%s must stand for a string, a number, a boolean or a time.Time, not a %s", w.Type, w.Held)
	}
	w.get = func(v reflect.Value) (reflect.Value, bool) {
		if value, present := open(Copy(v).Interface().(W)); present {
			return reflect.ValueOf(value), true
		}
		return reflect.Value{}, true
	}
	w.set = func(v, held reflect.Value, _ string) error {
		value, err := wrap(held.Interface().(V))
		v.Set(reflect.ValueOf(value))
		return err
	}
	for _, s := range samples { // so that a schema can be made from what W's own encoder writes
		if held := reflect.New(w.Held).Elem(); w.Sample == "" && ParserOf(w.Held, "")(held, s.text) == nil {
			if _, err := wrap(held.Interface().(V)); err == nil {
				w.Sample = s.text
			}
		}
	}
	_, present := open(*new(W))
	w.Nullable = !present
	if _, late := wrappers.LoadOrStore(w.Type, w); late {
		return fmt.Errorf("%s is already registered or in use: register it once, in an init function", w.Type)
	}
	return nil
}

// Open returns the value that v holds, which is not valid for a null. ok is false
// if it holds something else, such as an infinite date.
func (w *Wrapper) Open(v reflect.Value) (held reflect.Value, ok bool) { return w.get(v) }

// Set stores held in v. text is what the client wrote for it.
func (w *Wrapper) Set(v, held reflect.Value, text string) *Violation {
	if v.SetZero(); w.set == nil || w.set(v, held, text) != nil {
		return Unreadable("", "")
	}
	return nil
}

func (w *Wrapper) parser(layout string) Parser {
	parse := ParserOf(w.Held, layout)
	return func(v reflect.Value, text string) *Violation {
		held := reflect.New(w.Held).Elem()
		if bad := parse(held, text); bad != nil {
			return bad
		}
		if bad := w.Refuse(text); bad != nil {
			return bad
		}
		return w.Set(v, held, text)
	}
}

// Refuse keeps out a number that a decimal type would take very long to read or to
// write out: 1e999999999 has a thousand million digits. w may be nil.
func (w *Wrapper) Refuse(text string) *Violation {
	if w == nil || !IsNumber(w.Held) || len(text) <= maxDigits && !hugeExponent.MatchString(strings.ReplaceAll(text, "_", "")) {
		return nil
	}
	return Wanted(w.Held)
}

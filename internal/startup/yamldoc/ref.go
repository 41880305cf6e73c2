package yamldoc

import (
	"fmt"
	"reflect"

	"github.com/shallot/shallot/internal/fault"
	"github.com/shallot/shallot/pipeline"
)

// Ref is the only field of a di.Ref: an option that names a component of type T.
// Its methods are unexported, so that di.Ref gains none that users can see.
type Ref[T any] struct{ target *Target }

// Target is what a Ref holds. It is never changed: decoding, planning and building
// each put one that knows more in its place.
type Target struct {
	Node *Node // as YAML has it, until the plan has read that

	Name     string // "" for a value from Go
	At       fault.Pos
	With     map[string]any // fit to show, if the reference gives options
	Contract pipeline.Contract

	Value any // the instance
}

// String returns the component's name, or else its type in brackets.
func (t *Target) String() string {
	if t.Name == "" && t.Value != nil {
		return fmt.Sprintf("(%T)", t.Value)
	}
	return t.Name
}

// RefTo returns a Ref that holds target.
func RefTo[T any](target Target) Ref[T] { return Ref[T]{&target} }

// TargetOf returns nil for an option that isn't set.
func TargetOf[T any](r Ref[T]) *Target { return r.target }

func (r *Ref[T]) slot() **Target   { return &r.target }
func (*Ref[T]) want() reflect.Type { return reflect.TypeFor[T]() }

type anyRef interface {
	slot() **Target
	want() reflect.Type
}

// IsRef reports whether t is a di.Ref. A struct that embeds one is not.
func IsRef(t reflect.Type) bool {
	return t.Kind() == reflect.Struct && t.NumField() == 1 && t.Field(0).Type.PkgPath() == reflect.TypeFor[Target]().PkgPath() &&
		reflect.PointerTo(t).Implements(reflect.TypeFor[anyRef]())
}

// OpenRef returns where the di.Ref v keeps its target, and the type that it wants.
// If v has no address, that is in a copy.
func OpenRef(v reflect.Value) (slot **Target, want reflect.Type) {
	r := readAs(v.Type(), v).Addr().Interface().(anyRef)
	return r.slot(), r.want()
}

// describeRef shows a reference as it could be written.
func describeRef(v reflect.Value) any {
	switch slot, _ := OpenRef(v); {
	case *slot == nil:
		return nil
	case len((*slot).With) > 0:
		return map[string]any{"use": (*slot).Name, "with": (*slot).With}
	default:
		return (*slot).String()
	}
}

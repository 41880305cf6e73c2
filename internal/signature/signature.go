// Package signature says what a typed action takes and gives. The plan, the
// views and core read it, and link neither the binder nor the validator.
package signature

import (
	"context"
	"errors"
	"net/http"
	"reflect"
	"slices"

	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/internal/serving/chain"
	"github.com/shallot/shallot/internal/serving/inject"
)

// Forms lists the signatures of typed actions, for error messages.
const Forms = "func(context.Context, *Input) (Output, error), where the input may be left out or be a slice or map, and the output may be left out; keys' values and scoped values follow the input, which is _ *struct{} if there is none"

// Shape is the types in a typed action's signature.
type Shape struct {
	Param   reflect.Type   // a pointer to a struct, or a slice or map, or a pointer to one; nil if there is no input
	Further []reflect.Type // the parameters after the input
	Output  reflect.Type   // nil if the action returns only an error
}

// OfFunc returns the shape of a function type, if it is a typed action's.
func OfFunc(t reflect.Type) (Shape, bool) { return shapeOf(t, 0) }

// OfMethod is OfFunc for a function whose first parameter is a receiver.
func OfMethod(t reflect.Type) (Shape, bool) { return shapeOf(t, 1) }

func shapeOf(t reflect.Type, first int) (s Shape, ok bool) {
	if t == nil || t.Kind() != reflect.Func || t.IsVariadic() {
		return s, false
	}
	params, results := t.NumIn()-first, t.NumOut()
	if params < 1 || t.In(first) != reflect.TypeFor[context.Context]() ||
		results < 1 || results > 2 || t.Out(results-1) != reflect.TypeFor[error]() {
		return s, false
	}
	if results == 2 {
		s.Output = t.Out(0)
	}
	if params == 1 {
		return s, true
	}
	if s.Param = t.In(first + 1); params > 2 {
		s.Further = slices.Collect(t.Ins())[first+2:]
	}
	switch in := s.Input(); {
	case in == reflect.TypeFor[handler.Request]() || in == reflect.TypeFor[http.Request]():
		return s, false
	case in.Kind() == reflect.Struct:
		return s, in != s.Param
	default:
		return s, in.Kind() == reflect.Slice || in.Kind() == reflect.Map
	}
}

// Input returns the input's type without its pointer, or nil.
func (s Shape) Input() reflect.Type {
	if s.Param != nil && s.Param.Kind() == reflect.Pointer && s.Param.Name() == "" {
		return s.Param.Elem()
	}
	return s.Param
}

// Full reports whether there are just an input struct and an output. Only such a
// method is taken for an action unasked: Close(ctx) error must not get a route.
func (s Shape) Full() bool {
	return s.Output != nil && s.Param != nil && s.Input().Kind() == reflect.Struct && s.Further == nil
}

// Fits reports whether a layer can read the input as a t. Where there is none, that is only any.
func (s Shape) Fits(t reflect.Type) bool {
	if s.Param == nil {
		return t.Kind() == reflect.Interface && t.NumMethod() == 0
	}
	return s.Input().AssignableTo(t) || reflect.PointerTo(s.Input()).AssignableTo(t)
}

// InputText says in a message what the input is.
func (s Shape) InputText() string {
	if s.Param == nil {
		return "the action has no input"
	}
	return "the action's input is a " + s.Param.String()
}

// Handler is a handler made from a typed action.
type Handler interface {
	handler.Handler
	// Func returns the user's function, which gives the handler its name and, if
	// it is a controller's method, its annotations.
	Func() any
	Describe() *Action
}

// Taker is a Handler whose action has further parameters.
type Taker interface {
	// Supplied returns the handler for a route on which they come from there.
	Supplied(*inject.Arguments) handler.Handler
}

// ErrUnplanned is the error of a Taker that no plan has seen.
var ErrUnplanned = errors.New("the action has parameters after its input, which only the plan can supply: " +
	"make the action itself the route's handler, with no wrapper or constructor around it")

// Adapter makes a handler of a method that OfMethod accepts. bind.Meta holds one,
// which is how core reaches the validator only in programs that import it themselves.
type Adapter interface {
	Adapt(receiver reflect.Value, method reflect.Method) Handler
}

// AdapterOf returns the Adapter inside the type of a bind.Meta.
func AdapterOf(meta reflect.Type) Adapter {
	return reflect.Zero(meta.Field(0).Type).Interface().(Adapter)
}

// ActionIn returns the typed action that h is, or that its links lead to. It is nil for any other handler.
func ActionIn(h any) Handler {
	for link, ok := h.(*chain.Link); ok; link, ok = h.(*chain.Link) {
		h = link.Next
	}
	typed, _ := h.(Handler)
	return typed
}

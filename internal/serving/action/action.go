// Package action runs typed actions: it fills an input from a request, validates
// it, and makes a response of the result. All that can be learnt from a type is
// learnt once, in a binder and an output.
package action

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"sync"

	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/internal/fault"
	"github.com/shallot/shallot/internal/fields"
	"github.com/shallot/shallot/internal/serving/inject"
	"github.com/shallot/shallot/internal/signature"
)

// Types is an action's input and output types. They are examined on first use,
// so that a method which only looks like an action costs nothing and breaks nothing.
type Types struct{ examined func() *examined }

type examined struct {
	signature.Action
	binder *binder // nil if there is no input
	output *output
	err    error
}

// NewTypes returns the Types of an action of this shape.
func NewTypes(shape signature.Shape) Types {
	return Types{sync.OnceValue(func() *examined { return examine(shape) })}
}

func broken(err error) Types {
	e := &examined{err: err}
	e.In = new(fields.Input)
	e.Check, e.Read = e.check, e.read
	return Types{func() *examined { return e }}
}

func examine(shape signature.Shape) *examined {
	e := &examined{Action: signature.Action{Shape: shape, In: new(fields.Input)}}
	e.Check, e.Read = e.check, e.read
	if shape.Param != nil {
		e.binder = newBinder(shape.Input())
		e.In, e.err = e.binder.Input, errors.Join(e.binder.Errs...)
	}
	e.err = errors.Join(e.err, e.examineOutput())
	return e
}

func (e *examined) check(params []string, own *fields.OwnRules) error {
	errs := []error{e.err}
	if e.binder != nil {
		_, err := e.binder.checker(own)
		errs = append(errs, err)
	}
	for _, m := range e.In.From(fields.Path) {
		if !slices.Contains(params, m.Key) {
			errs = append(errs, fmt.Errorf("%s: the route has no parameter %q%s", m.Label(e.In.Label), m.Key, fault.Suggest(m.Key, params)))
		}
	}
	return errors.Join(errs...)
}

// Describe implements signature.Handler.
func (t Types) Describe() *signature.Action { return &t.examined().Action }

func (e *examined) status(req *handler.Request) int { return cmp.Or(routeOf(req).Status, e.Status) }

// compiled is an action whose types were known to the compiler.
type compiled[In, Out any] struct {
	Types
	fn func(context.Context, *In) (Out, error)
}

// ShapeFor returns the shape of func(context.Context, *In) (Out, error).
func ShapeFor[In, Out any]() signature.Shape {
	return signature.Shape{Param: reflect.TypeFor[*In](), Output: reflect.TypeFor[Out]()}
}

// New returns the handler that calls fn. types must be for ShapeFor[In, Out].
func New[In, Out any](types Types, fn func(context.Context, *In) (Out, error)) signature.Handler {
	if fn == nil {
		types = broken(errNil)
	}
	return &compiled[In, Out]{types, fn}
}

var errNil = errors.New("the action is nil")

func (a *compiled[In, Out]) Func() any { return a.fn }

func (a *compiled[In, Out]) Handle(req *handler.Request) (handler.Response, error) {
	e, in := a.examined(), new(In)
	if err := e.fill(req, reflect.ValueOf(in)); err != nil {
		return handler.Response{}, err
	}
	defer e.leave(req, in)
	out, err := a.fn(req.Context(), in)
	if err != nil {
		return handler.Response{}, err
	}
	return e.output.respond(req, e.status(req), out)
}

// reflected is an action of any shape.
type reflected struct {
	Types
	fn       reflect.Value
	receiver reflect.Value     // not valid for a function
	further  *inject.Arguments // nil until a plan supplies them
}

// Func returns the handler that calls fn, or one that fails its check if fn is no action.
func Func(fn any) signature.Handler {
	v := reflect.ValueOf(fn)
	shape, ok := signature.OfFunc(reflect.TypeOf(fn))
	switch {
	case fn == nil || ok && v.IsNil():
		return &reflected{Types: broken(errNil)}
	case !ok:
		return &reflected{Types: broken(fmt.Errorf("the action is a %T, but must be a %s", fn, signature.Forms)), fn: v}
	}
	return &reflected{Types: NewTypes(shape), fn: v}
}

// Method returns the handler that calls a method expression, of the shape that types is for.
func Method(types Types, method, receiver reflect.Value) signature.Handler {
	return &reflected{Types: types, fn: method, receiver: receiver}
}

func (a *reflected) Func() any {
	if !a.fn.IsValid() {
		return nil
	}
	return a.fn.Interface()
}

// Supplied implements signature.Taker.
func (a *reflected) Supplied(further *inject.Arguments) handler.Handler {
	return &reflected{a.Types, a.fn, a.receiver, further}
}

func (a *reflected) Handle(req *handler.Request) (handler.Response, error) {
	e, ctx := a.examined(), req.Context()
	if e.err != nil {
		return handler.Response{}, e.err
	}
	if e.Further != nil && a.further == nil {
		return handler.Response{}, signature.ErrUnplanned
	}
	args := make([]reflect.Value, 0, 8)
	if a.receiver.IsValid() {
		args = append(args, a.receiver)
	}
	// A Value of the interface type spares Call a search of the method set.
	ctxValue := reflect.ValueOf(&ctx).Elem()
	args = append(args, ctxValue)
	if e.Param != nil {
		in := reflect.New(e.binder.target)
		if err := e.fill(req, in); err != nil {
			return handler.Response{}, err
		}
		defer e.leave(req, in.Interface())
		if in.Type() != e.Param {
			in = in.Elem()
		}
		args = append(args, in)
	}
	if a.further != nil {
		var call inject.Call
		defer call.End()
		var err error
		if args, err = call.Append(args, a.further, req, ctxValue); err != nil {
			return handler.Response{}, err
		}
	}
	results := a.fn.Call(args)
	if err, failed := results[len(results)-1].Interface().(error); failed {
		return handler.Response{}, err
	}
	if e.Output == nil {
		return handler.Empty(e.status(req)), nil
	}
	return e.output.respond(req, e.status(req), results[0].Interface())
}

// Adapter is the signature.Adapter inside bind.Meta.
type Adapter struct{}

// Adapt implements signature.Adapter.
func (Adapter) Adapt(receiver reflect.Value, method reflect.Method) signature.Handler {
	shape, _ := signature.OfMethod(method.Type)
	return Method(NewTypes(shape), method.Func, receiver)
}

// Package action runs typed actions: it fills an input struct from a request,
// validates it, and makes a response of the result. All that can be learnt from
// a type is learnt once, in a binder.
package action

import (
	"context"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"sync"

	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/internal/fault"
	"github.com/shallot/shallot/internal/startup/decl"
)

// Input is an action's input type. It is examined on first use, so that a
// method which only looks like an action costs nothing and breaks nothing.
type Input struct {
	binder func() (*binder, error)
}

// NewInput returns the Input for the struct type t.
func NewInput(t reflect.Type) Input {
	return Input{sync.OnceValues(func() (*binder, error) { return newBinder(t) })}
}

// Check reports why the input can't be filled on a route with these parameters.
func (in Input) Check(params []string) error {
	b, err := in.binder()
	if err != nil {
		return err
	}
	var errs []error
	for _, f := range b.head {
		if f.source == fromPath && !slices.Contains(params, f.name) {
			errs = append(errs, fmt.Errorf("%s: the route has no parameter %q%s", f.label, f.name, fault.Suggest(f.name, params)))
		}
	}
	return errors.Join(errs...)
}

func (in Input) fill(req *handler.Request, target any) error {
	b, err := in.binder()
	if err != nil {
		return err
	}
	return b.fill(req, target)
}

type action[In, Out any] struct {
	Input
	fn func(context.Context, *In) (Out, error)
}

// New returns the handler that calls fn. in must be the Input for In.
func New[In, Out any](in Input, fn func(context.Context, *In) (Out, error)) decl.Adapted {
	if fn == nil {
		in = Input{func() (*binder, error) { return nil, errors.New("the action is nil") }}
	}
	return &action[In, Out]{in, fn}
}

func (a *action[In, Out]) Func() any { return a.fn }

func (a *action[In, Out]) Handle(req *handler.Request) (handler.Response, error) {
	in := new(In)
	if err := a.fill(req, in); err != nil {
		return handler.Response{}, err
	}
	out, err := a.fn(req.Context(), in)
	if err != nil {
		return handler.Response{}, err
	}
	return respond(out), nil
}

func respond(out any) handler.Response {
	if res, ok := out.(handler.Response); ok {
		return res
	}
	if res, ok := out.(*handler.Response); ok && res != nil {
		return *res
	}
	return handler.Value(200, out)
}

// reflected is an action whose types weren't known to the compiler.
type reflected struct {
	Input
	in       reflect.Type
	receiver reflect.Value
	method   reflect.Method
}

// Method returns the handler that calls a method for which decl.InputOf gave
// the type of in.
func Method(in Input, receiver reflect.Value, method reflect.Method) decl.Adapted {
	return &reflected{in, decl.InputOf(method), receiver, method}
}

func (r *reflected) Func() any { return r.method.Func.Interface() }

func (r *reflected) Handle(req *handler.Request) (handler.Response, error) {
	in, ctx := reflect.New(r.in), req.Context()
	if err := r.fill(req, in.Interface()); err != nil {
		return handler.Response{}, err
	}
	// A Value of the interface type spares Call a search of the method set.
	out := r.method.Func.Call([]reflect.Value{r.receiver, reflect.ValueOf(&ctx).Elem(), in})
	if err, ok := out[1].Interface().(error); ok {
		return handler.Response{}, err
	}
	return respond(out[0].Interface()), nil
}

// Adapter is the decl.Adapter inside bind.Meta.
type Adapter struct{}

// Adapt implements decl.Adapter.
func (Adapter) Adapt(receiver reflect.Value, method reflect.Method) decl.Adapted {
	return Method(NewInput(decl.InputOf(method)), receiver, method)
}

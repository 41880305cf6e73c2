// Package inject gives a typed action the parameters that follow its input. The plan
// has settled where each comes from, so a request only fetches keys and calls constructors.
package inject

import (
	"fmt"
	"reflect"
	"runtime/debug"
	"sync/atomic"

	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/internal/fields"
	"github.com/shallot/shallot/internal/serving/chain"
	"github.com/shallot/shallot/internal/serving/exchange"
)

// Arguments says how an action gets its further parameters on one route.
type Arguments struct {
	Constructors []Constructor // each after those whose values it takes
	Params       []Source
}

// Kind is what a Source is.
type Kind int

// The kinds.
const (
	FromKey Kind = iota
	FromConstructor
	FromContext
	FromRequest
)

// Source is where one parameter's value comes from.
type Source struct {
	Kind        Kind
	Key         *exchange.Key
	Missing     error // for a request that lacks Key
	Constructor int   // its index
	// Path is a constructor's parameter: its position, and then the indexes of any fields.
	Path []int
}

// Constructor makes a scoped value.
type Constructor struct {
	Name   string
	Func   reflect.Value
	Shared []reflect.Value // its arguments, with the components in place
	Params []Source        // what each request adds to those
	// These are positions among its results.
	Value            int
	Errors, CleanUps []int
}

// few is how many values fit on the stack.
const few = 8

// Call is one call of an action. Its zero value is ready, and End must be called.
type Call struct{ cleanUps *cleanUps }

// Append runs the constructors, and appends the action's further arguments to args.
// ctx is req's context, as a Value of the interface type.
func (c *Call) Append(args []reflect.Value, a *Arguments, req *handler.Request, ctx reflect.Value) ([]reflect.Value, error) {
	made := make([]reflect.Value, 0, few)
	for i := range a.Constructors {
		value, err := c.construct(&a.Constructors[i], req, ctx, made)
		if err != nil {
			return nil, err
		}
		made = append(made, value)
	}
	for i := range a.Params {
		value, err := a.Params[i].get(req, ctx, made)
		if err != nil {
			return nil, err
		}
		args = append(args, value)
	}
	return args, nil
}

func (s *Source) get(req *handler.Request, ctx reflect.Value, made []reflect.Value) (reflect.Value, error) {
	switch s.Kind {
	case FromConstructor:
		return made[s.Constructor], nil
	case FromContext:
		return ctx, nil
	case FromRequest:
		return reflect.ValueOf(req), nil
	}
	if value := (*exchange.Request)(req).Find(s.Key); value != nil {
		return reflect.ValueOf(value).Elem(), nil
	}
	return reflect.Value{}, s.Missing
}

func (c *Call) construct(con *Constructor, req *handler.Request, ctx reflect.Value, made []reflect.Value) (reflect.Value, error) {
	args := append(make([]reflect.Value, 0, few), con.Shared...)
	for i := range con.Params {
		s := &con.Params[i]
		value, err := s.get(req, ctx, made)
		if err != nil {
			return value, err
		}
		if len(s.Path) > 1 { // other requests share the dig.In
			whole := fields.Copy(args[s.Path[0]])
			whole.FieldByIndex(s.Path[1:]).Set(value)
			value = whole
		}
		args[s.Path[0]] = value
	}
	results := con.Func.Call(args)
	for _, i := range con.Errors {
		if !results[i].IsZero() {
			return reflect.Value{}, results[i].Interface().(error)
		}
	}
	for _, i := range con.CleanUps {
		if !results[i].IsNil() {
			c.add(chain.ExchangeOf(req), cleanUp{con.Name, results[i].Interface()})
		}
	}
	return results[con.Value], nil
}

// cleanUps run when both the call and the request have ended. A stream outlasts the
// call, and after a timeout the call outlasts the request.
type cleanUps struct {
	x     *exchange.Exchange
	all   []cleanUp
	ended atomic.Int32
}

type cleanUp struct {
	of string
	fn any // a func() or a func() error
}

func (c *Call) add(x *exchange.Exchange, fn cleanUp) {
	if c.cleanUps == nil {
		c.cleanUps = &cleanUps{x: x}
		x.Defer(c.cleanUps.end)
	}
	c.cleanUps.all = append(c.cleanUps.all, fn)
}

// End says that the action has returned, or panicked.
func (c *Call) End() {
	if c.cleanUps != nil {
		c.cleanUps.end()
	}
}

func (c *cleanUps) end() {
	if c.ended.Add(1) == 2 {
		for _, fn := range c.all {
			defer c.run(fn) // the latest first
		}
	}
}

func (c *cleanUps) run(cleanUp cleanUp) {
	var err error
	defer func() {
		if v := recover(); v != nil {
			err = &handler.PanicError{Value: v, Stack: debug.Stack()}
		}
		if err != nil {
			chain.LogFailure(c.x, "a scoped value's clean-up failed", fmt.Errorf("%s: %w", cleanUp.of, err))
		}
	}()
	if fn, ok := cleanUp.fn.(func()); ok {
		fn()
	} else {
		err = exchange.Usable(cleanUp.fn.(func() error)())
	}
}

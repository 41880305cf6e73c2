package container

import (
	"context"
	"reflect"
	"slices"

	"github.com/shallot/shallot/internal/startup/decl"
)

// Invocation is a command's function with its components in place.
type Invocation func(ctx context.Context, args []string) error

// Command resolves what a command takes. The instance is an [Invocation].
func (r *Resolver) Command(c decl.Command) *Component {
	fn := reflect.ValueOf(c.Func)
	var components []reflect.Type
	for t := range fn.Type().Ins() {
		if !c.Supplies(t) {
			components = append(components, t)
		}
	}
	signature := reflect.FuncOf(components, []reflect.Type{reflect.TypeFor[Invocation]()}, false)
	p := &Provider{At: c.At, Name: "command " + c.Name}
	if !p.initFunc("command", reflect.MakeFunc(signature, func(built []reflect.Value) []reflect.Value {
		return []reflect.Value{reflect.ValueOf(invocationOf(c, slices.Clone(built)))}
	}), r.faults) {
		return nil
	}
	l := lookupOf(p)
	return r.root(l.names, r.resultFor(l))
}

func invocationOf(c decl.Command, components []reflect.Value) Invocation {
	return func(ctx context.Context, args []string) error {
		fn, rest := reflect.ValueOf(c.Func), components
		var in []reflect.Value
		for t := range fn.Type().Ins() {
			switch {
			case !c.Supplies(t):
				in, rest = append(in, rest[0]), rest[1:]
			case t.Kind() == reflect.Slice:
				in = append(in, reflect.ValueOf(args))
			default:
				in = append(in, reflect.ValueOf(ctx))
			}
		}
		call := fn.Call
		if fn.Type().IsVariadic() {
			call = fn.CallSlice
		}
		err, _ := call(in)[0].Interface().(error)
		return err
	}
}

package compile

import (
	"fmt"
	"reflect"
	"slices"

	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/internal/fault"
	"github.com/shallot/shallot/internal/serving/exchange"
	"github.com/shallot/shallot/internal/serving/inject"
	"github.com/shallot/shallot/internal/signature"
	"github.com/shallot/shallot/internal/startup/plan"
	"github.com/shallot/shallot/pipeline"
)

// supplied returns h with what r gives it after its input, and the typed action that it is, if any.
func (c *compiler) supplied(r *plan.Route, h handler.Handler) (_ handler.Handler, action any) {
	typed := signature.ActionIn(h)
	if typed == nil {
		return h, nil
	}
	if typed.Describe().Further != nil && r.Action == nil {
		c.err = fmt.Errorf("%s: %w", fault.Fault{At: r.At, Message: r.Label()}, signature.ErrUnplanned)
		panic(c.err)
	}
	if r.Arguments != nil {
		h = h.(signature.Taker).Supplied(c.arguments(r))
	}
	return h, typed.Describe()
}

func (c *compiler) arguments(r *plan.Route) *inject.Arguments {
	all := &inject.Arguments{Params: c.sources(r, r.Handler.Name, r.Arguments)}
	for _, call := range r.Scoped {
		con := inject.Constructor{Name: call.FuncName, Func: call.Func(), Shared: call.ZeroArguments(), Params: c.sources(r, call.FuncName, call.Arguments)}
		if con.Value, con.Errors, con.CleanUps = call.Results(); call.Shared != nil {
			con.Shared = c.scope.Value(call.Shared).([]reflect.Value)
		}
		all.Constructors = append(all.Constructors, con)
	}
	return all
}

func (c *compiler) sources(r *plan.Route, who string, arguments []plan.Argument) (all []inject.Source) {
	for _, a := range arguments {
		s := inject.Source{Kind: a.Kind, Path: a.Path(), Constructor: slices.Index(r.Scoped, a.Call)}
		if a.Kind == inject.FromKey {
			promise := plan.PromiseOf(r.Steps(), a.Key, who)
			s.Key, s.Missing = promise.Key, promise.Broken
		}
		all = append(all, s)
	}
	return all
}

// withInputSlot goes before what declares that it reads the input.
var withInputSlot pipeline.MiddlewareFunc = func(req *handler.Request, next handler.Handler) (handler.Response, error) {
	return next.Handle((*handler.Request)((*exchange.Request)(req).WithInputSlot()))
}

// Package compile turns a server's plan into ready chains. It is the one place
// that knows both the plan and the code that serves.
package compile

import (
	"context"
	"fmt"
	"slices"

	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/internal/fault"
	"github.com/shallot/shallot/internal/pattern"
	"github.com/shallot/shallot/internal/serving/bridge"
	"github.com/shallot/shallot/internal/serving/chain"
	"github.com/shallot/shallot/internal/serving/exchange"
	"github.com/shallot/shallot/internal/serving/layers"
	"github.com/shallot/shallot/internal/serving/router"
	"github.com/shallot/shallot/internal/serving/rpc"
	"github.com/shallot/shallot/internal/startup/container"
	"github.com/shallot/shallot/internal/startup/plan"
	"github.com/shallot/shallot/pipeline"
)

// Core is the methods of a server's CoreMiddleware.
type Core struct {
	Found pipeline.MiddlewareFunc
	router.Refuser
}

type compiler struct {
	ctx      context.Context
	err      error // why a layer or handler couldn't be set up
	server   *plan.Server
	scope    *container.Scope
	core     Core
	timed    bool
	format   *layers.ErrorFormat // nil for problem documents
	adapted  map[*plan.Part]pipeline.MiddlewareInterface
	adapting *plan.Part
	layouts  map[string]*exchange.Layout
}

// Compile links the instances in scope into chains. It adds the server's error
// handlers to env.
func Compile(ctx context.Context, s *plan.Server, scope *container.Scope, core Core, env *exchange.Env) (t *router.Table, err error) {
	c := &compiler{ctx: ctx, server: s, scope: scope, core: core, adapted: map[*plan.Part]pipeline.MiddlewareInterface{}, layouts: map[string]*exchange.Layout{}}
	defer func() {
		if v := recover(); c.err != nil {
			err = c.err
		} else if v != nil {
			err = fmt.Errorf("%s", fault.Fault{At: c.adapting.At, Message: fmt.Sprintf("setting up %q panicked: %v", c.adapting.Name, v)})
		}
	}()
	c.timed = s.Settings.Timing.Given() && s.Settings.Timing.Value != "off"
	var errorHandlers []handler.ErrorHandler
	for _, p := range s.Exceptions {
		errorHandlers = append(errorHandlers, instance[handler.ErrorHandler](c, p))
	}
	env.ErrorHandlers = chain.ErrorHandlers(errorHandlers)
	env.Rules, env.Catalog, env.Refusal = s.Rules, s.Catalog, core.Refusal
	if s.ErrorFormat != nil {
		c.format = layers.FormatErrors(instance[handler.ErrorFormatter](c, s.ErrorFormat), env)
	}

	t = &router.Table{Router: s.Router, Targets: make([]router.Entry, len(s.Router.Targets))}
	var e router.Entry
	var action any
	for i, target := range s.Router.Targets {
		r := s.Routes[target.Route]
		if i == 0 || s.Router.Targets[i-1].Route != target.Route {
			h := instance[handler.Handler](c, r.Handler)
			kind := rpcKind(r, h)
			if server, ok := rpc.IsGRPCServer(h); ok {
				h, t.Paced = pipeline.FromHandler(rpc.Paced(server)), true
			}
			h, action = c.supplied(r, h)
			e = c.entry(r, c.found(r, h))
			e.RPC = kind
		}
		e.Route = exchange.Route{Env: env, Pattern: r.Pattern.Text, Layout: c.layout(target.Form), Meta: r.Meta, Status: r.Status, Action: action}
		e.Simple = target.Form.Simple
		t.Targets[i] = e
	}
	for _, m := range s.Mounts {
		e := c.entry(&m.Route, router.ServeFile(&m.Site))
		e.Route = exchange.Route{Layout: new(exchange.Layout), Env: env, File: true}
		t.Mounts = append(t.Mounts, e)
	}
	t.Unmatched = c.entry(s.Unmatched, nil)
	t.Unmatched.Route = exchange.Route{Layout: new(exchange.Layout), Env: env}
	return t, nil
}

func (c *compiler) layout(f *pattern.Form) *exchange.Layout {
	layout := &exchange.Layout{Names: f.Names, Gaps: f.Gaps(), Rest: f.Rest}
	key := fmt.Sprint(*layout)
	if c.layouts[key] == nil {
		c.layouts[key] = layout
	}
	return c.layouts[key]
}

func instance[T any](c *compiler, p *plan.Part) T {
	c.adapting = p
	return checked[T](p.Instance(c.scope))
}

func checked[T any](instance any) T {
	value, _ := instance.(T)
	if adapter, ok := any(value).(*bridge.Adapter); ok && adapter.Check() != nil {
		panic(adapter.Check())
	}
	return value
}

// middleware wraps a net/http middleware once, so that it keeps one state
// however many routes it is on.
func (c *compiler) middleware(p *plan.Part) pipeline.MiddlewareInterface {
	if p.Component != nil {
		c.adapting = p
		layer, err := c.scope.Layer(c.ctx, p.Component, func(instance any) any { return checked[pipeline.MiddlewareInterface](p.Adapt(instance)) })
		if c.err = err; err != nil {
			panic(err)
		}
		return layer.(pipeline.MiddlewareInterface)
	}
	if c.adapted[p] == nil {
		c.adapted[p] = instance[pipeline.MiddlewareInterface](c, p)
	}
	return c.adapted[p]
}

// found returns the end of a route's chain: the core around the handler.
func (c *compiler) found(r *plan.Route, h handler.Handler) handler.Handler {
	var around []pipeline.MiddlewareInterface
	if c.server.Core.Component != nil { // the default core would only call h
		around = append(around, c.core.Found)
	}
	if promises := c.server.Promises(r, r.Handler); promises != nil {
		around = append(around, promises)
	}
	if r.Handler.Contract.Input != nil || slices.ContainsFunc(r.Scoped, func(call *plan.ScopedCall) bool { return call.Contract.Input != nil }) {
		around = append(around, withInputSlot)
	}
	if end := chain.End(h); c.timed {
		// It passes over next, so that all of the time is its own.
		around = append(around, layers.Timed(r.Handler.Name, func(req *handler.Request, _ handler.Handler) (handler.Response, error) { return end.Handle(req) }))
	}
	return pipeline.Chain(h, around...)
}

func (c *compiler) entry(r *plan.Route, end handler.Handler) router.Entry {
	around := c.around(r)
	e := router.Entry{Refusal: chain.End(pipeline.Chain(c.core.Refuser, around...)), MaxBody: r.MaxBody}
	if end != nil {
		e.Chain = chain.End(pipeline.Chain(end, around...))
	}
	return e
}

// around returns all that runs around a route's handler, outermost first.
func (c *compiler) around(r *plan.Route) (all []pipeline.MiddlewareInterface) {
	if c.server.Settings.Timing.Value == "header" {
		all = append(all, pipeline.MiddlewareFunc(layers.StageTimings))
	}
	if slices.ContainsFunc(r.Hooks, func(h plan.Hook) bool { return h.Contract.Input != nil }) {
		all = append(all, withInputSlot)
	}
	if len(r.Hooks) > 0 {
		all = append(c.formatted(all), c.hooks(r))
	}
	for i := range r.Layers {
		l := &r.Layers[i]
		layer := c.middleware(l.Part)
		if c.timed {
			layer = layers.Timed(l.Name, layer.Process)
		}
		if promises := c.server.Promises(r, l.Part); promises != nil {
			all = append(c.formatted(all), l.Condition().Around(promises))
		}
		if l.Contract.Input != nil {
			all = append(all, l.Condition().Around(withInputSlot))
		}
		all = append(c.formatted(all), l.Condition().Around(layer))
	}
	return c.formatted(all)
}

func (c *compiler) formatted(all []pipeline.MiddlewareInterface) []pipeline.MiddlewareInterface {
	if c.format == nil {
		return all
	}
	return append(all, c.format)
}

func (c *compiler) hooks(r *plan.Route) pipeline.MiddlewareInterface {
	hooks := map[pipeline.Event][]pipeline.Hook{}
	for i := range r.Hooks {
		h := &r.Hooks[i]
		// The later events also run for a request that the provider has refused.
		if promises := c.server.Promises(r, h.Part); promises != nil && h.Event == pipeline.BeforeServe {
			hooks[h.Event] = append(hooks[h.Event], router.ScopedHook{Inner: promises, Scope: h.Scope, Sometimes: h.Sometimes})
		}
		hooks[h.Event] = append(hooks[h.Event], router.ScopedHook{Inner: instance[pipeline.Hook](c, h.Part), Scope: h.Scope, Sometimes: h.Sometimes})
	}
	return pipeline.Hooks(hooks)
}

func rpcKind(r *plan.Route, h handler.Handler) rpc.Kind {
	_, adapted := h.(exchange.Adapted)
	if expecter, ok := h.(pipeline.RPCExpecter); ok && !adapted {
		return rpc.KindOf(r.Pattern.Text, r.Meta, true, expecter.ExpectsRPC())
	}
	_, server := rpc.IsGRPCServer(h)
	return rpc.KindOf(r.Pattern.Text, r.Meta, adapted, server)
}

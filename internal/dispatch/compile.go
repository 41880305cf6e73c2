package dispatch

import (
	"fmt"
	"net/http"
	"slices"
	"strings"

	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/internal/fault"
	"github.com/shallot/shallot/internal/graph"
	"github.com/shallot/shallot/internal/pattern"
	"github.com/shallot/shallot/internal/plan"
	"github.com/shallot/shallot/internal/serve"
	"github.com/shallot/shallot/internal/static"
	"github.com/shallot/shallot/internal/wire"
	"github.com/shallot/shallot/pipeline"
)

// coreMiddleware is core.CoreMiddleware, which this package can't import.
type coreMiddleware interface {
	HandleFound(req *handler.Request, h handler.Handler) (handler.Response, error)
	HandleNotFound(req *handler.Request) (handler.Response, error)
	HandleMethodNotAllowed(req *handler.Request, allowed []string) (handler.Response, error)
}

type compiler struct {
	server   *plan.Server
	scope    *graph.Scope
	core     coreMiddleware
	timed    bool
	adapted  map[*plan.Part]serve.Layer
	adapting *plan.Part
	layouts  map[string]*wire.Layout
}

// Compile links the instances in scope into chains. It adds the server's error
// handlers to env.
func Compile(s *plan.Server, scope *graph.Scope, env *wire.Env) (t *Table, err error) {
	c := &compiler{server: s, scope: scope, adapted: map[*plan.Part]serve.Layer{}, layouts: map[string]*wire.Layout{}}
	defer func() {
		if v := recover(); v != nil {
			err = fmt.Errorf("%s", fault.Fault{At: c.adapting.At, Message: fmt.Sprintf("setting up %q panicked: %v", c.adapting.Name, v)})
		}
	}()
	c.core = instance[coreMiddleware](c, s.Core)
	c.timed = s.Settings.Timing.Given() && s.Settings.Timing.Value != "off"
	var errorHandlers []handler.ErrorHandler
	for _, p := range s.Exceptions {
		errorHandlers = append(errorHandlers, instance[handler.ErrorHandler](c, p))
	}
	env.ErrorHandlers = serve.ErrorHandlers(errorHandlers)

	t = &Table{plan: s, direct: len(s.Mounts) == 0, targets: make([]entry, len(s.Targets)), mounts: map[*plan.Mount]*entry{}}
	var e entry
	for i, target := range s.Targets {
		r := target.Route
		if i == 0 || s.Targets[i-1].Route != r {
			e = c.entry(r, c.found(r))
		}
		e.route = wire.Route{Env: env, Pattern: r.Pattern.Text, Layout: c.layout(target.Form), Meta: r.Meta}
		e.simple = target.Form.Simple
		t.targets[i] = e
	}
	for _, m := range s.Mounts {
		e := c.entry(&m.Route, serve.Guard(handler.Func(func(req *handler.Request) (handler.Response, error) {
			routing := serve.ExchangeOf(req).Routing()
			return m.Site.Serve(req, static.Hit{Kind: static.Kind(routing.File), Name: routing.Target})
		})))
		e.route = wire.Route{Layout: new(wire.Layout), Env: env, File: true}
		t.mounts[m] = &e
	}
	t.unmatched = c.entry(s.Unmatched, nil)
	t.unmatched.route = wire.Route{Layout: new(wire.Layout), Env: env}
	return t, nil
}

func (c *compiler) layout(f *pattern.Form) *wire.Layout {
	layout := &wire.Layout{Names: f.Names, Gaps: f.Gaps(), Rest: f.Rest}
	key := fmt.Sprint(*layout)
	if c.layouts[key] == nil {
		c.layouts[key] = layout
	}
	return c.layouts[key]
}

func instance[T any](c *compiler, p *plan.Part) T {
	c.adapting = p
	value, _ := p.Instance(c.scope).(T)
	return value
}

// middleware wraps a net/http middleware once, so that it keeps one state
// however many routes it is on.
func (c *compiler) middleware(p *plan.Part) serve.Layer {
	if p.Component != nil {
		layer, _ := c.scope.Layer(p.Component, func() any { return instance[serve.Layer](c, p) }).(serve.Layer)
		return layer
	}
	if c.adapted[p] == nil {
		c.adapted[p] = instance[serve.Layer](c, p)
	}
	return c.adapted[p]
}

// found returns the end of a route's chain: the core around the handler.
func (c *compiler) found(r *plan.Route) *serve.Link {
	end := serve.Guard(instance[handler.Handler](c, r.Handler))
	if c.timed {
		end = serve.Guard(timedHandler{r.Handler.Name, end})
	}
	if c.server.Core.Component == nil {
		return end // the default core would only call it
	}
	return serve.Wrap(pipeline.MiddlewareFunc(c.core.HandleFound), end)
}

func (c *compiler) entry(r *plan.Route, end *serve.Link) entry {
	e := entry{refusal: c.chain(r, serve.Guard(refusal{c.core})), maxBody: r.MaxBody}
	if end != nil {
		e.chain = c.chain(r, end)
	}
	return e
}

func (c *compiler) chain(r *plan.Route, chain *serve.Link) *serve.Link {
	for i := range slices.Backward(r.Layers) {
		l := &r.Layers[i]
		layer := c.middleware(l.Part)
		if c.timed {
			layer = timedLayer{l.Name, layer}
		}
		if l.Conditional() {
			layer = conditionalLayer{l, layer}
		}
		chain = serve.Wrap(layer, chain)
	}
	if len(r.Hooks) > 0 {
		hooks := map[pipeline.Event][]pipeline.Hook{}
		for i := range r.Hooks {
			h := &r.Hooks[i]
			hooks[h.Event] = append(hooks[h.Event], scopedHook{h, instance[pipeline.Hook](c, h.Part)})
		}
		chain = serve.Wrap(pipeline.Hooks(hooks), chain)
	}
	if c.server.Settings.Timing.Value == "header" {
		chain = serve.Wrap(pipeline.MiddlewareFunc(stageTimings), chain)
	}
	return chain
}

// refusal ends the chain of a request that no handler gets.
type refusal struct{ core coreMiddleware }

func (f refusal) Handle(req *handler.Request) (handler.Response, error) {
	switch routing := serve.ExchangeOf(req).Routing(); routing.Outcome {
	case wire.NotAllowed:
		// Staged, so that it is there whatever a replaced core answers.
		req.StageHeader("Allow", strings.Join(routing.Allow, ", "))
		return f.core.HandleMethodNotAllowed(req, slices.Clone(routing.Allow))
	case wire.Redirect:
		return handler.Redirect(http.StatusPermanentRedirect, routing.Target), nil
	case wire.TooLarge:
		return handler.Response{}, handler.NewError(http.StatusRequestEntityTooLarge, "the request body exceeds the limit max_body")
	case wire.BadPath:
		return handler.Response{}, handler.NewError(http.StatusBadRequest, "the path's encoded slashes make it ambiguous")
	}
	return f.core.HandleNotFound(req)
}

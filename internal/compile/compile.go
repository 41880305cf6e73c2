package compile

import (
	"fmt"
	"net/http"
	"slices"
	"strings"

	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/internal/fault"
	"github.com/shallot/shallot/internal/pattern"
	"github.com/shallot/shallot/internal/serving/chain"
	"github.com/shallot/shallot/internal/serving/exchange"
	"github.com/shallot/shallot/internal/serving/static"
	"github.com/shallot/shallot/internal/startup/container"
	"github.com/shallot/shallot/internal/startup/plan"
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
	scope    *container.Scope
	core     coreMiddleware
	timed    bool
	format   *errorFormat // nil for problem documents
	adapted  map[*plan.Part]chain.Layer
	adapting *plan.Part
	layouts  map[string]*exchange.Layout
}

// Compile links the instances in scope into chains. It adds the server's error
// handlers to env.
func Compile(s *plan.Server, scope *container.Scope, env *exchange.Env) (t *Table, err error) {
	c := &compiler{server: s, scope: scope, adapted: map[*plan.Part]chain.Layer{}, layouts: map[string]*exchange.Layout{}}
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
	env.ErrorHandlers = chain.ErrorHandlers(errorHandlers)
	env.Rules, env.Catalog = s.Rules, s.Catalog
	c.formatErrors(env)

	t = &Table{plan: s, direct: len(s.Mounts) == 0, targets: make([]entry, len(s.Targets)), mounts: map[*plan.Mount]*entry{}}
	var e entry
	for i, target := range s.Targets {
		r := target.Route
		if i == 0 || s.Targets[i-1].Route != r {
			e = c.entry(r, c.found(r))
		}
		e.route = exchange.Route{Env: env, Pattern: r.Pattern.Text, Layout: c.layout(target.Form), Meta: r.Meta, Status: r.Status}
		e.simple = target.Form.Simple
		t.targets[i] = e
	}
	for _, m := range s.Mounts {
		e := c.entry(&m.Route, chain.Guard(handler.Func(func(req *handler.Request) (handler.Response, error) {
			routing := chain.ExchangeOf(req).Routing()
			return m.Site.Serve(req, static.Hit{Kind: static.Kind(routing.File), Name: routing.Target})
		})))
		e.route = exchange.Route{Layout: new(exchange.Layout), Env: env, File: true}
		t.mounts[m] = &e
	}
	t.unmatched = c.entry(s.Unmatched, nil)
	t.unmatched.route = exchange.Route{Layout: new(exchange.Layout), Env: env}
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
	value, _ := p.Instance(c.scope).(T)
	if adapter, ok := any(value).(*chain.Adapter); ok && adapter.Check() != nil {
		panic(adapter.Check())
	}
	return value
}

// middleware wraps a net/http middleware once, so that it keeps one state
// however many routes it is on.
func (c *compiler) middleware(p *plan.Part) chain.Layer {
	if p.Component != nil {
		layer, _ := c.scope.Layer(p.Component, func() any { return instance[chain.Layer](c, p) }).(chain.Layer)
		return layer
	}
	if c.adapted[p] == nil {
		c.adapted[p] = instance[chain.Layer](c, p)
	}
	return c.adapted[p]
}

// found returns the end of a route's chain: the core around the handler.
func (c *compiler) found(r *plan.Route) *chain.Link {
	end := chain.Guard(instance[handler.Handler](c, r.Handler))
	if c.timed {
		end = chain.Guard(timedHandler{r.Handler.Name, end})
	}
	if c.server.Core.Component == nil {
		return end // the default core would only call it
	}
	return chain.Wrap(pipeline.MiddlewareFunc(c.core.HandleFound), end)
}

func (c *compiler) entry(r *plan.Route, end *chain.Link) entry {
	e := entry{refusal: c.chain(r, chain.Guard(refusal{c.core})), maxBody: r.MaxBody}
	if end != nil {
		e.chain = c.chain(r, end)
	}
	return e
}

func (c *compiler) chain(r *plan.Route, link *chain.Link) *chain.Link {
	link = c.formatted(link)
	for i := range slices.Backward(r.Layers) {
		l := &r.Layers[i]
		layer := c.middleware(l.Part)
		if c.timed {
			layer = timedLayer{l.Name, layer}
		}
		if l.Conditional() {
			layer = conditionalLayer{l, layer}
		}
		link = c.formatted(chain.Wrap(layer, link))
	}
	if len(r.Hooks) > 0 {
		hooks := map[pipeline.Event][]pipeline.Hook{}
		for i := range r.Hooks {
			h := &r.Hooks[i]
			hooks[h.Event] = append(hooks[h.Event], scopedHook{h, instance[pipeline.Hook](c, h.Part)})
		}
		link = c.formatted(chain.Wrap(pipeline.Hooks(hooks), link))
	}
	if c.server.Settings.Timing.Value == "header" {
		link = chain.Wrap(pipeline.MiddlewareFunc(stageTimings), link)
	}
	return link
}

// refusal ends the chain of a request that no handler gets.
type refusal struct{ core coreMiddleware }

func (f refusal) Handle(req *handler.Request) (handler.Response, error) {
	switch routing := chain.ExchangeOf(req).Routing(); routing.Outcome {
	case exchange.NotAllowed:
		// Staged, so that it is there whatever a replaced core answers.
		req.StageHeader("Allow", strings.Join(routing.Allow, ", "))
		return f.core.HandleMethodNotAllowed(req, slices.Clone(routing.Allow))
	case exchange.Redirect:
		return handler.Redirect(http.StatusPermanentRedirect, routing.Target), nil
	case exchange.TooLarge:
		return handler.Response{}, handler.NewError(http.StatusRequestEntityTooLarge, "the request body exceeds the limit max_body")
	case exchange.BadPath:
		return handler.Response{}, handler.NewError(http.StatusBadRequest, "the path's encoded slashes make it ambiguous")
	}
	return f.core.HandleNotFound(req)
}

package core

import (
	"cmp"
	"net/http"
	"reflect"
	"strings"

	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/internal/fault"
	"github.com/shallot/shallot/internal/startup/container"
	"github.com/shallot/shallot/internal/startup/decl"
	"github.com/shallot/shallot/pipeline"
)

// Router declares routes on a server, or on a group in it. Patterns are:
//
//	/users/{id}  /users/:id        one segment that isn't empty
//	/{id:\d+}    /{path:.+}        a regular expression, which may span segments
//	/{page}.java /v{n:\d+}         part of a segment
//	/archive[/{year}[/{month}]]    optional tails
//	/files/*rest /files/{rest...}  the rest, even none; /files/* names it "*"
//
// At the first segment where two patterns differ, a literal wins over a
// constrained or partial segment, that over a plain parameter, and that over
// anything that spans segments. Ties go by registration.
type Router struct {
	app    *App
	server *decl.GoServer
	group  *decl.Route
}

// Get adds a route for GET, which also serves HEAD unless that has its own.
func (r *Router) Get(path string, h handler.Handler, options ...Option) {
	r.route(fault.Caller(0), http.MethodGet, path, h, options)
}

// Head adds a route for HEAD.
func (r *Router) Head(path string, h handler.Handler, options ...Option) {
	r.route(fault.Caller(0), http.MethodHead, path, h, options)
}

// Post adds a route for POST.
func (r *Router) Post(path string, h handler.Handler, options ...Option) {
	r.route(fault.Caller(0), http.MethodPost, path, h, options)
}

// Put adds a route for PUT.
func (r *Router) Put(path string, h handler.Handler, options ...Option) {
	r.route(fault.Caller(0), http.MethodPut, path, h, options)
}

// Patch adds a route for PATCH.
func (r *Router) Patch(path string, h handler.Handler, options ...Option) {
	r.route(fault.Caller(0), http.MethodPatch, path, h, options)
}

// Delete adds a route for DELETE.
func (r *Router) Delete(path string, h handler.Handler, options ...Option) {
	r.route(fault.Caller(0), http.MethodDelete, path, h, options)
}

// Options adds a route for OPTIONS.
func (r *Router) Options(path string, h handler.Handler, options ...Option) {
	r.route(fault.Caller(0), http.MethodOptions, path, h, options)
}

// Handle adds a route for a method of any name, for several as in "GET,POST",
// or for every method as "ANY".
func (r *Router) Handle(methods, path string, h handler.Handler, options ...Option) {
	r.route(fault.Caller(0), methods, path, h, options)
}

// Mount routes every method on prefix and all below it to a net/http handler.
// As with [http.ServeMux], h sees the whole path: wrap it in [http.StripPrefix]
// if it shouldn't. The rest of the path is its PathValue("*").
func (r *Router) Mount(prefix string, h http.Handler, options ...Option) {
	var adapted handler.Handler
	if !container.IsNil(h) {
		adapted = pipeline.FromHandler(h)
	}
	r.route(fault.Caller(0), "ANY", strings.TrimSuffix(prefix, "/")+"/*", adapted, options)
}

func (r *Router) route(at fault.Pos, methods, path string, h handler.Handler, options []Option) {
	r.add(newRoute(at, methods, path, h), options)
}

func newRoute(at fault.Pos, methods, path string, h any) *decl.Route {
	return &decl.Route{
		At:      at,
		Method:  texts(at, strings.Split(methods, ",")),
		Path:    decl.Text{Value: path, At: at},
		Handler: new(valueRef(at, "handler", h)),
	}
}

func (r *Router) add(child *decl.Route, options []Option) {
	apply(&child.Level, options)
	r.app.declare(func(*decl.Program) { r.group.Routes = append(r.group.Routes, child) })
}

// Group returns a router whose patterns are under prefix, and whose routes all
// have these options. The prefix may be empty. In a group, the path "" is the
// prefix itself, and "/" is the prefix with a slash.
func (r *Router) Group(prefix string, options ...Option) *Router {
	at := fault.Caller(0)
	group := &decl.Route{At: at, Prefix: decl.Text{Value: prefix, At: at}}
	r.add(group, options)
	return &Router{app: r.app, server: r.server, group: group}
}

// Use adds options to a group, for the routes declared before and after alike.
// On a server's root router it is [Router.UseAt] with the pattern /*, so that its
// middleware runs for unmatched requests too.
func (r *Router) Use(options ...Option) {
	if r.group == &r.server.Root {
		r.useAt(fault.Caller(0), "/*", options)
		return
	}
	r.app.declare(func(*decl.Program) { apply(&r.group.Level, options) })
}

// UseAt binds middleware to a pattern, under the group's prefix and on its host.
// It runs for every request whose path matches, whichever route serves it, or
// none. Middleware on the most specific pattern runs first. A pattern that starts
// with methods, as "POST,PUT /admin/*" does, binds it to those.
//
// It also takes a [Host], and [Describe] for the routes that lie wholly under the pattern.
func (r *Router) UseAt(pattern string, middleware ...Option) {
	r.useAt(fault.Caller(0), pattern, middleware)
}

func (r *Router) useAt(at fault.Pos, pattern string, options []Option) {
	var l decl.Level
	apply(&l, options)
	match, others := decl.Text{Value: pattern, At: at}, l
	others.Middleware, others.Describers, others.Host, others.Warnings = nil, nil, decl.Text{}, nil
	r.app.declare(func(p *decl.Program) {
		if !reflect.ValueOf(others).IsZero() {
			p.Faults.Addf(at, "only middleware and a Host can be bound to a pattern: give the other options to a Group")
		} else if l.Middleware == nil && l.Describers == nil && l.Host.Given() {
			p.Faults.Warnf(fault.IdleOption, at, "this Host binds nothing, since the call has no middleware: to bind routes, give it to a Group")
		}
		p.Faults.Warn(l.Warnings...)
		for _, m := range l.Middleware {
			r.server.Patterns++
			m.Match, m.Host, m.Declared = match, l.Host, r.server.Patterns
			r.group.Patterns = append(r.group.Patterns, m)
		}
		if l.Describers != nil {
			r.group.Descriptions = append(r.group.Descriptions, decl.Description{Match: match, Host: l.Host, Describers: l.Describers})
		}
	})
}

// OnError adds error handlers to the server, after those under `exceptions`.
func (r *Router) OnError(handlers ...handler.ErrorHandler) {
	at := fault.Caller(0)
	r.onServer(at, "OnError", func() {
		for _, h := range handlers {
			r.server.Exceptions = append(r.server.Exceptions, valueRef(at, "error handler", h))
		}
	})
}

// FormatErrors sets what writes every error body of the server, in place of the
// problem document. The server's `error_format` key wins over it, and it wins
// over a [handler.ErrorFormatter] that the container provides for all servers.
func (r *Router) FormatErrors(formatter handler.ErrorFormatter) {
	at := fault.Caller(0)
	r.onServer(at, "FormatErrors", func() {
		ref := valueRef(at, "error formatter", formatter)
		if old := r.server.ErrorFormat; old != nil {
			ref.Mistake = "the server already has an error formatter, from " + old.Use.At.String()
		}
		r.server.ErrorFormat = &ref
	})
}

// Policy names layers that must run on every path under a pattern, or on every
// route that has some metadata.
type Policy struct {
	Match   string
	Require []string
	// Except has the patterns of the routes that are exempt, as they are declared.
	// "POST /login" exempts one method.
	Except []string
	// Methods are those to guard. The default is all, and HEAD goes with GET.
	Methods []string
	// Meta limits the policy to the routes that set this metadata. Match may then be empty.
	Meta string
}

// Enforce adds a policy to the server, as an entry under `policies` does.
func (r *Router) Enforce(policy Policy) {
	at := fault.Caller(0)
	match, meta := decl.Text{Value: policy.Match, At: at}, decl.Text{}
	if policy.Meta != "" {
		match.Value, meta = cmp.Or(policy.Match, "/*"), decl.Text{Value: policy.Meta, At: at}
	}
	r.onServer(at, "Enforce", func() {
		r.server.Policies = append(r.server.Policies, decl.Policy{
			At:      at,
			Match:   match,
			Meta:    meta,
			Methods: texts(at, policy.Methods),
			Require: texts(at, policy.Require),
			Except:  texts(at, policy.Except),
		})
	})
	if len(policy.Require) == 0 {
		r.app.failf(at, "a policy needs Match and Require, or Meta and Require")
	}
}

func (r *Router) onServer(at fault.Pos, method string, declare func()) {
	r.app.declare(func(p *decl.Program) {
		if r.group != &r.server.Root {
			p.Faults.Addf(at, "%s is for a whole server: call it on the root router, not on a group", method)
			return
		}
		declare()
	})
}

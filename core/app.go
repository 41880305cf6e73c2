// Package core assembles a service: routes, middleware, hooks and servers.
//
//	cfg, err := config.Load("config")
//	c := di.New()
//	c.Register("auth", NewAuth)
//	app := core.New(cfg, c)
//	app.Router("http").Get("/hello/{name}", handler.Func(hello), core.Use("auth"))
//	err = app.Run(ctx)
//
// Configuration, route options and annotations become one plan. It is checked
// before any port opens, and compiled into one ready chain for each route:
//
//	request ─▶ match ─▶ before_serve ─▶ middleware ▶ … ▶ CoreMiddleware ▶ handler
//	                                                                         │
//	after_output ◀─ write ◀─ before_output ◀─ after_serve ◀─ error handlers ◀┘
//
// Registration calls return no error and don't panic. Mistakes are kept with
// the caller's file and line, and all come back together from [App.Check],
// [App.Handler] or [App.Run].
package core

import (
	"context"
	"net"
	"net/http"
	"reflect"

	"github.com/shallot/shallot/config"
	"github.com/shallot/shallot/di"
	"github.com/shallot/shallot/internal/engine"
	"github.com/shallot/shallot/internal/fault"
	"github.com/shallot/shallot/internal/opaque"
	"github.com/shallot/shallot/internal/startup/container"
	"github.com/shallot/shallot/internal/startup/decl"
)

// App is a service with one or more named servers. It is safe for concurrent use.
// What is registered once it is serving takes effect at the next [App.Reload].
type App opaque.Box[*engine.App]

// New returns an App. With a nil cfg it has one server, named http, on
// 127.0.0.1:9501. With a nil c it has an empty container.
func New(cfg *config.Config, c *di.Container) *App {
	if c == nil {
		c = di.New()
	}
	e := engine.New(openConfig(cfg), opaque.Open[*container.Registry](*c), reflect.TypeFor[CoreMiddleware](), DefaultCoreMiddleware{})
	return new(App(opaque.Wrap(e)))
}

func openConfig(cfg *config.Config) *decl.Config {
	if cfg == nil {
		return nil
	}
	return opaque.Open[*decl.Config](*cfg)
}

func (a *App) engine() *engine.App { return opaque.Open[*engine.App](*a) }

// Router returns the root router of the named server.
func (a *App) Router(server string) *Router {
	r := &Router{app: a.engine()}
	at := fault.Caller(0)
	r.app.Declare(func(p *decl.Program) {
		if r.server = p.Servers.Get(server); r.server == nil {
			r.server = new(decl.GoServer)
			p.Servers = append(p.Servers, decl.Entry[*decl.GoServer]{Key: decl.Text{Value: server, At: at}, Value: r.server})
		}
		r.group = &r.server.Root
	})
	return r
}

// Check plans every server without running a constructor or opening a port. The
// error lists every mistake, broken contract and broken policy.
func (a *App) Check() (warnings []string, err error) {
	p, err := a.engine().Plan(nil)
	if err != nil {
		return nil, err
	}
	return p.Warnings, nil
}

// Handler checks and builds the App, and returns the named server as an
// [http.Handler] that follows reloads. Call [App.Shutdown] when done with it.
func (a *App) Handler(server string) (http.Handler, error) { return a.engine().Handler(server) }

// Run checks and builds the App, and serves on every configured server until
// ctx is done. Then it waits for requests under way, for each server's
// shutdown_timeout at most, closes the components and returns nil. If a server
// can't listen, none serves. An App runs only once.
func (a *App) Run(ctx context.Context) error { return a.engine().Run(ctx) }

// Addr waits until [App.Run] is listening, and returns the named server's
// address, or the error that kept Run from starting. It tells the port that an
// addr such as 127.0.0.1:0 was given.
func (a *App) Addr(ctx context.Context, server string) (net.Addr, error) {
	return a.engine().Addr(ctx, server)
}

// Reload builds the plan for cfg beside the old one, and swaps it in atomically.
// A nil cfg reads the App's configuration again from where it came.
//
// Requests under way finish on the old plan. Instances whose options and
// dependencies are unchanged are kept; the others are closed when their last
// request ends. On an error, such as a change that needs a restart, nothing
// changes.
func (a *App) Reload(cfg *config.Config) error { return a.engine().Reload(openConfig(cfg)) }

// Shutdown tells streams and WebSockets to end, stops [App.Run], waits, and
// closes the components in reverse order. If ctx is done first, it closes what
// is still open and returns ctx's error.
//
// With a server of your own around [App.Handler], start that server's shutdown
// first, and wait for both.
func (a *App) Shutdown(ctx context.Context) error { return a.engine().Shutdown(ctx) }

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
	"cmp"
	"context"
	"errors"
	"net/http"
	"sync"
	"sync/atomic"
	"time"

	"github.com/shallot/shallot/config"
	"github.com/shallot/shallot/di"
	"github.com/shallot/shallot/internal/fault"
	"github.com/shallot/shallot/internal/inside"
	"github.com/shallot/shallot/internal/serving/exchange"
	"github.com/shallot/shallot/internal/startup/container"
	"github.com/shallot/shallot/internal/startup/decl"
	"github.com/shallot/shallot/internal/startup/plan"
)

// App is a service with one or more named servers. It is safe for concurrent use.
// What is registered once it is serving takes effect at the next [App.Reload].
type App struct {
	controlled

	registry *container.Registry
	live     plan.Live
	counts   exchange.Counts

	draining context.Context
	drain    context.CancelFunc
	// overdue is done when a shutdown has run out of time for closing components.
	overdue  context.Context
	giveUp   context.CancelFunc
	deadline atomic.Pointer[time.Time] // that Shutdown was given, if any

	changing turns         // held from planning to the swap
	stopping chan struct{} // full throughout a shutdown, so that a second one waits for it
	workers  workerSet

	// mu guards the declarations. It is held while planning, which calls user code.
	mu          sync.Mutex
	config      *decl.Config
	around      decl.Stack // its sources, but for the service's own
	program     decl.Program
	extra       []*container.Provider // kept, since a provider's identity is part of an instance's
	feed        *routeFeed
	controllers int  // how many of the program's are in extra
	changed     bool // since current was planned

	// serving guards what a shutdown needs, and so is never held while user code runs.
	// It is taken after mu. A change of current holds both.
	serving     sync.Mutex
	current     *generation
	generations map[*generation]bool     // that haven't been released
	releases    map[<-chan struct{}]bool // that are under way
	sites       map[string]*site
	run         *run
	stopBy      time.Time     // once a shutdown has begun
	started     chan struct{} // closed once Run is listening, or has failed
}

var errShutDown = errors.New("the app has been shut down")

// New returns an App. With a nil cfg it has one server, named http, on
// 127.0.0.1:9501. With a nil c it has an empty container.
func New(cfg *config.Config, c *di.Container) *App {
	if c == nil {
		c = di.New()
	}
	a := &App{
		registry:    inside.Of(c),
		generations: map[*generation]bool{},
		releases:    map[<-chan struct{}]bool{},
		changing:    turns{taken: make(chan struct{}, 1)},
		stopping:    make(chan struct{}, 1),
		feed:        newRouteFeed(),
		sites:       map[string]*site{},
		started:     make(chan struct{}),
	}
	a.controlled = inside.Hold(controls{a})
	a.draining, a.drain = context.WithCancel(context.Background())
	a.overdue, a.giveUp = context.WithCancel(context.Background())
	for _, value := range []any{DefaultCoreMiddleware{}, &a.live} {
		p := &container.Provider{Default: true}
		p.Init(value, &a.program.Faults)
		a.extra = append(a.extra, p)
	}
	a.setConfig(cmp.Or(openConfig(cfg), new(decl.Config)))
	return a
}

func openConfig(cfg *config.Config) *decl.Config {
	if cfg == nil {
		return nil
	}
	return inside.Of(cfg)
}

// Router returns the root router of the named server.
func (a *App) Router(server string) *Router {
	r := &Router{app: a}
	at := fault.Caller(0)
	r.app.declare(func(p *decl.Program) {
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
	p, err := controls{a}.Plan(nil)
	if err != nil {
		return nil, err
	}
	return fault.Lines(p.Warnings), nil
}

// Handler checks and builds the App, and returns the named server as an
// [http.Handler] that follows reloads. Call [App.Shutdown] when done with it.
// It starts no worker.
func (a *App) Handler(server string) (http.Handler, error) {
	if a.draining.Err() != nil {
		return nil, errShutDown
	}
	err := a.inTurn(context.Background(), false, func(ctx context.Context) error {
		return a.ensureBuilt(ctx, func(p *plan.Plan) error { return requireServer(p, server) })
	})
	if err != nil {
		return nil, err
	}
	a.serving.Lock()
	g, running, s := a.current, a.run != nil, a.sites[server]
	a.serving.Unlock()
	if !running && len(g.plan.Workers) > 0 {
		g.log.Info("only Run starts the workers", "workers", len(g.plan.Workers))
	}
	return s, nil
}

// Package engine is the App behind package core: it keeps the declarations,
// and takes plans through building, serving, reloading and shutdown.
package engine

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"reflect"
	"sync"

	"github.com/shallot/shallot/internal/fault"
	"github.com/shallot/shallot/internal/startup/container"
	"github.com/shallot/shallot/internal/startup/decl"
	"github.com/shallot/shallot/internal/startup/plan"
)

// App is safe for concurrent use.
type App struct {
	registry    *container.Registry
	coreType    reflect.Type
	defaultCore any
	live        plan.Live

	draining context.Context
	drain    context.CancelFunc

	// building is held from planning to the swap, so that changes come one at a time.
	building sync.Mutex
	// stopping is held throughout a shutdown, so that a second one waits for it.
	stopping sync.Mutex

	mu          sync.Mutex
	config      *decl.Config
	program     decl.Program
	extra       []*container.Provider // kept, since a provider's identity is part of an instance's
	controllers int                   // how many of the program's are in extra
	changed     bool                  // since current was planned
	current     *generation
	generations map[*generation]bool // that haven't been released
	sites       map[string]*site
	run         *run
	started     chan struct{} // closed once Run is listening, or has failed
}

// ErrShutDown is the error of using an App after its shutdown.
var ErrShutDown = errors.New("the app has been shut down")

// New returns an App. config may be nil.
func New(config *decl.Config, registry *container.Registry, coreType reflect.Type, defaultCore any) *App {
	a := &App{
		registry:    registry,
		coreType:    coreType,
		defaultCore: defaultCore,
		generations: map[*generation]bool{},
		sites:       map[string]*site{},
		started:     make(chan struct{}),
	}
	a.draining, a.drain = context.WithCancel(context.Background())
	for _, value := range []any{defaultCore, &a.live} {
		p := &container.Provider{Default: true}
		p.Init(value, &a.program.Faults)
		a.extra = append(a.extra, p)
	}
	a.SetConfig(config)
	return a
}

// Registry returns the App's container.
func (a *App) Registry() *container.Registry { return a.registry }

// Config returns the configuration in force. Its Reload is nil if it has no source.
func (a *App) Config() *decl.Config {
	a.mu.Lock()
	defer a.mu.Unlock()
	return a.config
}

// SetConfig replaces the configuration for the next plan.
func (a *App) SetConfig(config *decl.Config) {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.config, a.changed = cmp.Or(config, new(decl.Config)), true
	a.registry.Configure(a.config.Dependencies)
}

// Declare lets fn add to what Go code has declared.
func (a *App) Declare(fn func(*decl.Program)) {
	a.mu.Lock()
	defer a.mu.Unlock()
	fn(&a.program)
	a.changed = true
}

// Plan makes and checks the plan for config, or for the App's own if that is nil.
func (a *App) Plan(config *decl.Config) (*plan.Plan, error) {
	a.mu.Lock()
	defer a.mu.Unlock()
	return a.plan(cmp.Or(config, a.config))
}

func (a *App) plan(config *decl.Config) (*plan.Plan, error) {
	for _, c := range a.program.Controllers[a.controllers:] {
		p := plan.ControllerProvider(c, &a.program.Faults)
		switch {
		case p == nil:
		case c.Abstract:
			// Of default providers the last wins, and that must be a full declaration's.
			a.extra = append([]*container.Provider{p}, a.extra...)
		default:
			a.extra = append(a.extra, p)
		}
	}
	a.controllers = len(a.program.Controllers)
	return plan.Build(plan.Input{
		Config:      config,
		Program:     &a.program,
		Registry:    a.registry,
		Extra:       a.extra,
		CoreType:    a.coreType,
		DefaultCore: a.defaultCore,
	})
}

// Logger returns the logger of the plan being served, or the default one.
func (a *App) Logger() *slog.Logger {
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.current == nil {
		return slog.Default()
	}
	return a.current.log
}

// Handler builds the App if need be, and returns one server's handler.
func (a *App) Handler(server string) (http.Handler, error) {
	a.building.Lock()
	defer a.building.Unlock()
	if err := a.ensureBuilt(func(p *plan.Plan) error { return requireServer(p, server) }); err != nil {
		return nil, err
	}
	a.mu.Lock()
	defer a.mu.Unlock()
	return a.sites[server], nil
}

func requireServer(p *plan.Plan, name string) error {
	if p.Server(name) == nil {
		return fmt.Errorf("unknown server %q%s", name, fault.Suggest(name, p.ServerNames()))
	}
	return nil
}

// ensureBuilt makes sure that all declarations so far are being served. accept
// may refuse the plan before anything is built.
func (a *App) ensureBuilt(accept func(*plan.Plan) error) error {
	if a.draining.Err() != nil {
		return ErrShutDown
	}
	a.mu.Lock()
	config, current, changed := a.config, a.current, a.changed
	a.mu.Unlock()
	if current != nil && !changed {
		return accept(current.plan)
	}
	return a.install(config, accept)
}

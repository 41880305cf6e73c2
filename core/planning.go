package core

import (
	"context"
	"fmt"
	"log/slog"
	"reflect"
	"slices"

	"github.com/shallot/shallot/internal/fault"
	"github.com/shallot/shallot/internal/lint"
	"github.com/shallot/shallot/internal/startup/container"
	"github.com/shallot/shallot/internal/startup/decl"
	"github.com/shallot/shallot/internal/startup/plan"
)

// setConfig replaces the configuration for the next plan. The caller holds a.mu.
func (a *App) setConfig(config *decl.Config) {
	a.config, a.changed = config, true
	a.registry.Configure(a.config, a.program.Edition)
}

// declare lets fn add to what Go code has declared.
func (a *App) declare(fn func(*decl.Program)) {
	a.mu.Lock()
	defer a.mu.Unlock()
	fn(&a.program)
	a.changed = true
}

// failf records a mistake in a call of the App or a Router.
func (a *App) failf(at fault.Pos, format string, args ...any) {
	a.declare(func(p *decl.Program) { p.Faults.Addf(at, format, args...) })
}

// providers returns what the App adds to its container. The caller holds a.mu.
func (a *App) providers() []*container.Provider {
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
	return a.extra
}

// plan makes and checks the plan for config. The caller holds a.mu.
func (a *App) plan(config *decl.Config, feed *routeFeed) (*plan.Plan, error) {
	draft, err := plan.Build(plan.Input{
		Config:      config,
		Program:     &a.program,
		Registry:    a.registry,
		Extra:       append(slices.Clip(a.providers()), feed.provider),
		CoreType:    reflect.TypeFor[CoreMiddleware](),
		DefaultCore: DefaultCoreMiddleware{},
	})
	if err != nil {
		return nil, err
	}
	return draft.Accept(lint.Check(draft))
}

// planToServe is plan for an install, with the feed that its constructors get routes from.
func (a *App) planToServe(config *decl.Config) (p *plan.Plan, feed *routeFeed, err error) {
	feed = a.feed
	if p, err = a.plan(config, feed); err == nil && feed.outdatedBy(p) {
		feed = newRouteFeed()
		p, err = a.plan(config, feed)
	}
	if err == nil {
		feed.plan = p
	}
	return p, feed, err
}

// logger returns the logger of the plan being served, or the default one.
func (a *App) logger() *slog.Logger {
	a.serving.Lock()
	defer a.serving.Unlock()
	if a.current == nil {
		return slog.Default()
	}
	return a.current.log
}

func requireServer(p *plan.Plan, name string) error {
	if p.Server(name) == nil {
		return fmt.Errorf("unknown server %q%s", name, fault.Suggest(name, p.ServerNames()))
	}
	return nil
}

// ensureBuilt makes sure that all declarations so far are being served. accept
// may refuse the plan before anything is built.
func (a *App) ensureBuilt(ctx context.Context, accept func(*plan.Plan) error) error {
	a.mu.Lock()
	config, current, changed := a.config, a.current, a.changed
	a.mu.Unlock()
	if current != nil && !changed {
		return accept(current.plan)
	}
	return a.install(ctx, config, accept)
}

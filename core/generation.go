package core

import (
	"context"
	"crypto/tls"
	"errors"
	"log/slog"
	"sync"
	"sync/atomic"

	"github.com/shallot/shallot/internal/aside"
	"github.com/shallot/shallot/internal/compile"
	"github.com/shallot/shallot/internal/fault"
	"github.com/shallot/shallot/internal/lint"
	"github.com/shallot/shallot/internal/serving/exchange"
	"github.com/shallot/shallot/internal/serving/router"
	"github.com/shallot/shallot/internal/startup/container"
	"github.com/shallot/shallot/internal/startup/decl"
	"github.com/shallot/shallot/internal/startup/plan"
)

// generation is one plan with its instances. A request uses one generation from
// start to end, and the instances are released when the last such request ends.
type generation struct {
	plan  *plan.Plan
	scope *container.Scope
	log   *slog.Logger

	// counted is false if there is nothing to close, so requests needn't count.
	counted bool
	users   atomic.Int64
	idle    chan struct{} // closed when it is retired and has no users
	once    sync.Once
	warned  sync.Once
}

func (g *generation) logWarnings() {
	g.warned.Do(func() {
		tell(func() {
			for _, warning := range fault.Shown(g.plan.Warnings) {
				g.log.Warn(fault.PrintableLines(warning.String()), "code", warning.Code)
			}
		})
	})
}

// tell logs, but doesn't let a log that has stalled hold up a start, a reload or a shutdown.
func tell(log func()) { aside.Within(aside.Grace/2, aside.Go(log)) }

// retired is added to a generation's users when it stops taking requests.
const retired = 1 << 62

func (g *generation) enter() bool {
	if g.users.Add(1) > retired {
		g.leave()
		return false
	}
	return true
}

func (g *generation) leave() { g.change(-1) }

func (g *generation) retire() { g.change(retired) }

func (g *generation) change(by int64) {
	if g.users.Add(by) == retired {
		g.once.Do(func() { close(g.idle) })
	}
}

// version is what a site serves during one generation.
type version struct {
	*generation
	table    *router.Table
	settings *decl.Server
	tls      *tls.Config
}

// install plans, builds and swaps in a generation. On an error nothing changes.
// The caller has the turn.
func (a *App) install(ctx context.Context, config *decl.Config, accept func(*plan.Plan) error) error {
	a.mu.Lock()
	p, feed, err := a.planToServe(config)
	if err == nil {
		err = errors.Join(accept(p), a.needsRestart(p))
	}
	wasChanged := a.changed
	a.changed = a.changed && err != nil
	a.mu.Unlock()
	if err != nil {
		return err
	}
	g := &generation{plan: p, idle: make(chan struct{})}
	versions, err := a.build(ctx, g)
	var old *generation
	var starting bool
	a.mu.Lock()
	if err == nil {
		old, starting, err = a.swap(g, versions)
	}
	if a.changed = a.changed || wasChanged && err != nil; err == nil {
		a.config, a.feed = config, feed
		a.registry.Configure(config, a.program.Edition)
	}
	a.mu.Unlock()
	if err != nil {
		return errors.Join(err, a.release(ctx, g))
	}
	if !starting { // else Run logs them, unless it has a failure to listen to tell
		g.logWarnings()
	}
	if old != nil {
		a.replaceWorkers(ctx, old, g)
		old.retire()
		go a.releaseWhenIdle(old)
	}
	return nil
}

// build gives g its instances, which must be released even after an error.
func (a *App) build(ctx context.Context, g *generation) (_ map[*site]*version, err error) {
	p := g.plan
	if g.scope, err = a.registry.Build(ctx, p.Components); err != nil {
		return nil, err
	}
	g.counted = g.scope.NeedsClosing()
	g.log, _ = g.scope.Value(p.Logger).(*slog.Logger)
	if err := p.AddWarnings(lint.Instances(p, g.scope)); err != nil {
		return nil, err
	}
	versions := map[*site]*version{}
	for _, server := range p.Servers {
		s := a.siteFor(server.Name)
		a.counts.Tasks(s.name) // so that its gauge is there from the start
		env := &exchange.Env{Server: s.name, Log: g.log, Draining: a.draining, Expired: s.expired, Counts: &a.counts, Busy: func(change int64) {
			g.change(change)
			s.work.Add(change)
		}}
		table, err := compile.Compile(ctx, server, g.scope, coreOf(server, g.scope), env)
		if err != nil {
			return nil, err
		}
		versions[s] = &version{generation: g, table: table, settings: server.Settings, tls: server.TLS}
	}
	return versions, nil
}

// swap makes g the one that serves, unless a shutdown has begun.
func (a *App) swap(g *generation, versions map[*site]*version) (old *generation, starting bool, err error) {
	a.serving.Lock()
	defer a.serving.Unlock()
	if a.draining.Err() != nil {
		return nil, false, errShutDown
	}
	old, a.current, a.generations[g] = a.current, g, true
	a.live.Store(g.plan)
	for s, v := range versions {
		s.current.Store(v)
		a.sites[s.name] = s
	}
	return old, old == nil && a.run != nil, nil
}

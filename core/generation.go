package core

import (
	"crypto/tls"
	"errors"
	"log/slog"
	"sync"
	"sync/atomic"

	"github.com/shallot/shallot/internal/compile"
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
		for _, warning := range g.plan.Warnings {
			g.log.Warn(warning)
		}
	})
}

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
// The caller holds a.building.
func (a *App) install(config *decl.Config, accept func(*plan.Plan) error) error {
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

	g, versions, err := a.build(p)
	a.mu.Lock()
	if err != nil {
		a.changed = a.changed || wasChanged
		a.mu.Unlock()
		return err
	}
	old := a.current
	a.feed = feed
	if old != nil || a.run == nil { // else Run logs them, unless it has a failure to listen to tell
		g.logWarnings()
	}
	a.config, a.current, a.generations[g] = config, g, true
	a.registry.Configure(config, a.program.Edition)
	a.live.Store(p)
	for s, v := range versions {
		s.current.Store(v)
		a.sites[s.name] = s
	}
	a.mu.Unlock()
	if old != nil {
		a.replaceWorkers(old, g)
		old.retire()
		go a.releaseWhenIdle(old)
	}
	return nil
}

func (a *App) build(p *plan.Plan) (*generation, map[*site]*version, error) {
	scope, err := a.registry.Build(p.Components)
	if err != nil {
		return nil, nil, err
	}
	g := &generation{plan: p, scope: scope, counted: scope.NeedsClosing(), idle: make(chan struct{})}
	g.log, _ = scope.Value(p.Logger).(*slog.Logger)
	if err := p.CheckInstances(scope); err != nil {
		return nil, nil, errors.Join(err, a.release(g))
	}
	versions := map[*site]*version{}
	for _, server := range p.Servers {
		s := a.siteFor(server.Name)
		env := &exchange.Env{Server: s.name, Log: g.log, Draining: a.draining, Expired: s.expired, Busy: func(change int64) {
			g.change(change)
			s.work.Add(change)
		}}
		table, err := compile.Compile(server, scope, coreOf(server, scope), env)
		if err != nil {
			return nil, nil, errors.Join(err, a.release(g))
		}
		versions[s] = &version{generation: g, table: table, settings: server.Settings, tls: server.TLS}
	}
	return g, versions, nil
}

func (a *App) releaseWhenIdle(g *generation) {
	select {
	case <-g.idle:
	case <-a.draining.Done():
		return // shutdown releases it
	}
	// Shutdown takes this lock too, so it can't return while a Close is under way.
	a.building.Lock()
	defer a.building.Unlock()
	a.mu.Lock()
	mine := a.generations[g]
	delete(a.generations, g)
	a.mu.Unlock()
	if !mine {
		return
	}
	if err := a.release(g); err != nil {
		a.logger().Error("closing a replaced component", "error", err)
	}
}

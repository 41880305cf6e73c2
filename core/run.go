package core

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"net"
	"slices"
	"sync"
	"time"

	"github.com/shallot/shallot/internal/fault"
	"github.com/shallot/shallot/internal/serving/listen"
	"github.com/shallot/shallot/internal/startup/container"
	"github.com/shallot/shallot/internal/startup/plan"
)

// unwindTime is how long handlers get to notice that the deadline has closed
// their connections, before their components are closed too.
const unwindTime = 500 * time.Millisecond

// run is the one call of Run.
type run struct {
	servers map[string]*listen.Server
	err     error // why it didn't start
	hurry   context.CancelFunc
	done    chan struct{}
}

// Run checks and builds the App, and serves on every configured server until
// ctx is done. Then it waits for requests under way, for each server's
// shutdown_timeout at most, closes the components and returns nil. If a server
// can't listen, none serves. An App runs only once.
//
// The workers run from when it listens until the requests have drained. If one
// fails or panics, the App shuts down and Run returns that error.
func (a *App) Run(ctx context.Context) error { return a.serve(ctx, nil) }

// serve is Run. If names are given, only those servers listen.
func (a *App) serve(ctx context.Context, names []string) error {
	patience, hurry := context.WithCancel(context.WithoutCancel(ctx))
	defer hurry()
	r := &run{servers: map[string]*listen.Server{}, hurry: hurry, done: make(chan struct{})}
	a.mu.Lock()
	first := a.run == nil
	if first {
		a.run = r
	}
	a.mu.Unlock()
	if !first {
		return errors.New("an app runs only once")
	}
	defer close(r.done)

	r.err = a.start(context.WithoutCancel(ctx), r, names)
	close(a.started)
	if r.err != nil {
		for _, server := range r.servers {
			server.Shutdown(patience)
		}
		return errors.Join(r.err, a.stop(patience, nil))
	}
	failed := make(chan error, len(r.servers))
	var serving sync.WaitGroup
	for name, server := range r.servers {
		serving.Go(func() {
			if err := server.Serve(); err != nil {
				failed <- fmt.Errorf("server %q: %w", name, err)
			}
		})
	}
	var err error
	select {
	case <-ctx.Done():
	case <-a.draining.Done():
	case err = <-failed:
	}
	a.logger().Info("shutting down")
	err = errors.Join(err, a.stop(patience, r.servers))
	serving.Wait()
	return err
}

// start opens every socket before any accepts, so that a failure serves nobody.
func (a *App) start(ctx context.Context, r *run, names []string) error {
	a.building.Lock()
	defer a.building.Unlock()
	err := a.ensureBuilt(func(p *plan.Plan) (err error) {
		for _, name := range names {
			err = errors.Join(err, requireServer(p, name))
		}
		return err
	})
	if err != nil {
		return err
	}
	a.mu.Lock()
	defer a.mu.Unlock()
	g := a.current
	for _, server := range g.plan.Servers {
		if len(names) > 0 && !slices.Contains(names, server.Name) {
			continue
		}
		s := a.sites[server.Name]
		opened, err := s.listen(g.log)
		if err != nil {
			return fmt.Errorf("%s: %w", fault.Fault{At: server.Settings.At, Message: fmt.Sprintf("server %q", server.Name)}, err)
		}
		r.servers[server.Name] = opened
	}
	g.logWarnings()
	for _, server := range g.plan.Servers {
		if opened := r.servers[server.Name]; opened != nil {
			g.log.Info("listening", "server", server.Name, "url", opened.URL(), "routes", len(server.Routes))
		}
	}
	a.crew = &crew{ctx: ctx, shutDown: a.drain}
	a.crew.hire(g)
	return nil
}

// Addr waits until [App.Run] is listening, and returns the named server's
// address, or the error that kept Run from starting. It tells the port that an
// addr such as 127.0.0.1:0 was given.
func (a *App) Addr(ctx context.Context, server string) (net.Addr, error) {
	if !await(ctx, a.started) {
		return nil, ctx.Err()
	}
	if a.run.err != nil {
		return nil, a.run.err
	}
	if s := a.run.servers[server]; s != nil {
		return s.Addr(), nil
	}
	return nil, fmt.Errorf("unknown server %q%s", server, fault.Suggest(server, slices.Collect(maps.Keys(a.run.servers))))
}

// Shutdown tells streams and WebSockets to end, stops [App.Run], waits, and
// closes the components in reverse order. If ctx is done first, it closes what
// is still open and returns ctx's error.
//
// With a server of your own around [App.Handler], start that server's shutdown
// first, and wait for both.
func (a *App) Shutdown(ctx context.Context) error {
	if ctx.Value(closingKey{a}) != nil {
		return nil
	}
	if deadline, ok := ctx.Deadline(); ok {
		a.deadline.CompareAndSwap(nil, &deadline)
	}
	a.drain()
	a.mu.Lock()
	r := a.run
	a.mu.Unlock()
	if r == nil {
		return errors.Join(a.stop(ctx, nil), ctx.Err())
	}
	if await(ctx, r.done) {
		return nil
	}
	r.hurry()
	<-r.done
	return ctx.Err()
}

func (a *App) stop(ctx context.Context, servers map[string]*listen.Server) error {
	a.drain()
	a.stopping.Lock()
	defer a.stopping.Unlock()
	// No build starts after drain. The lock isn't kept, since a request that is
	// awaited below may be calling Reload.
	a.building.Lock()
	a.mu.Lock()
	current, generations, sites := a.current, a.generations, maps.Clone(a.sites)
	a.generations = map[*generation]bool{}
	a.mu.Unlock()
	a.building.Unlock()
	deadline := time.Now().Add(current.patience())
	closeAll := func(scopes ...*container.Scope) error {
		ctx, cancel := a.closing(ctx, deadline)
		defer cancel()
		return a.registry.Close(ctx, scopes...)
	}
	if !generations[current] {
		return closeAll()
	}

	var stopping sync.WaitGroup
	longest := time.Duration(0)
	for name, s := range sites {
		longest = max(longest, s.current.Load().settings.ShutdownTimeout)
		stopping.Go(func() { s.stop(ctx, servers[name]) })
	}
	stopping.Wait()
	current.retire()

	// Requests through a server of the caller's own are known only by their count.
	limit, cancel := context.WithTimeout(ctx, longest)
	if servers != nil {
		cancel()
		limit, cancel = context.WithTimeout(context.WithoutCancel(ctx), unwindTime)
	}
	defer cancel()
	var scopes []*container.Scope
	for g := range generations {
		await(limit, g.idle)
		scopes = append(scopes, g.scope)
	}
	return errors.Join(a.stopWorkers(ctx, deadline, current), closeAll(scopes...))
}

func (s *site) stop(ctx context.Context, server *listen.Server) {
	v := s.current.Load()
	if server != nil && v.settings.ShutdownDelay > 0 {
		delay, cancel := context.WithTimeout(ctx, v.settings.ShutdownDelay)
		<-delay.Done()
		cancel()
	}
	deadline, cancel := context.WithTimeout(ctx, v.settings.ShutdownTimeout)
	defer cancel()
	if server != nil {
		server.Shutdown(deadline)
	}
	s.work.wait(deadline)
	if deadline.Err() == nil {
		return
	}
	v.log.Warn("shutdown_timeout has passed: closing the connections that are still open", "server", s.name)
	s.expire()
	unwind, cancel := context.WithTimeout(context.WithoutCancel(ctx), unwindTime)
	defer cancel()
	s.work.wait(unwind)
}

package core

import (
	"context"
	"errors"
	"maps"
	"sync"
	"sync/atomic"
	"time"

	"github.com/shallot/shallot/internal/aside"
	"github.com/shallot/shallot/internal/serving/listen"
	"github.com/shallot/shallot/internal/startup/container"
)

// unwindTime is how long handlers get to notice that the deadline has closed
// their connections, before their components are closed too.
const unwindTime = aside.Grace

// interruptTime is enough for a start-up or reload to give up on a constructor, and say so.
const interruptTime = 3 * aside.Grace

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
	a.serving.Lock()
	r := a.run
	a.serving.Unlock()
	if r == nil {
		return errors.Join(a.stop(ctx, nil), ctx.Err())
	}
	if aside.Await(ctx, 0, r.done) {
		return nil
	}
	r.hurry()
	<-r.done
	return ctx.Err()
}

func (a *App) stop(ctx context.Context, servers map[string]*listen.Server) error {
	a.drain()
	select {
	case a.stopping <- struct{}{}:
	default:
		select {
		case a.stopping <- struct{}{}:
		case <-ctx.Done():
			return nil // the first shutdown goes on
		}
	}
	defer func() { <-a.stopping }()
	a.serving.Lock() // nothing is swapped in after drain
	current, generations, sites := a.current, a.generations, maps.Clone(a.sites)
	deadline := time.Now().Add(current.patience())
	a.generations, a.stopBy = map[*generation]bool{}, deadline
	a.serving.Unlock()
	// A change that drain has interrupted has yet to give up what it built.
	interrupted := aside.Go(func() {
		if !a.changing.await(interruptTime) {
			tell(func() {
				a.logger().Warn("abandoning a start-up or reload that is stuck in reading or checking its configuration")
			})
		}
	})
	if !generations[current] {
		<-interrupted
		return a.closeAll(ctx, deadline)
	}
	var stopping sync.WaitGroup
	longest := time.Duration(0)
	for name, s := range sites {
		longest = max(longest, s.current.Load().settings.ShutdownTimeout)
		stopping.Go(func() { s.stop(ctx, servers[name], a.counts.Tasks(name)) })
	}
	stopping.Wait()
	<-interrupted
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
		aside.Await(limit, 0, g.idle)
		scopes = append(scopes, g.scope)
	}
	return errors.Join(a.stopWorkers(ctx, deadline, current), a.closeAll(ctx, deadline, scopes...))
}

func (s *site) stop(ctx context.Context, server *listen.Server, tasks *atomic.Int64) {
	v := s.current.Load()
	if server != nil && v.settings.ShutdownDelay > 0 {
		aside.Within(v.settings.ShutdownDelay, ctx.Done())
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
	tell(func() {
		v.log.Warn("shutdown_timeout has passed: closing the connections that are still open", "server", s.name)
	})
	s.expire()
	unwind, cancel := context.WithTimeout(context.WithoutCancel(ctx), unwindTime)
	defer cancel()
	s.work.wait(unwind)
	if left := tasks.Load(); left > 0 {
		tell(func() {
			v.log.Warn("abandoning background tasks: req.Go, after_output hooks, or handlers that overran their timeout", "server", s.name, "count", left)
		})
	}
}

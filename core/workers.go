package core

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"os"
	"runtime/debug"
	"slices"
	"sync"
	"time"

	"github.com/shallot/shallot/internal/startup/container"
)

// crew runs the workers of an App that is serving.
type crew struct {
	mu       sync.Mutex
	ctx      context.Context // Run's values, without its end; nil unless workers may start
	shutDown func()
	working  []*worker // the current plan's, even if they have ended
	leaving  []*worker // cancelled by a reload
	failures []error
}

type worker struct {
	*container.Component
	cancel context.CancelCauseFunc
	done   chan struct{}
}

// errReplaced is the cause of a worker's cancellation by a reload.
var errReplaced = fmt.Errorf("a reload has replaced or removed the worker: %w", context.Canceled)

// dismiss cancels and returns the workers that next lacks. They keep old open
// until they have ended.
func (c *crew) dismiss(old, next *generation) (cancelled []*worker) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.ctx == nil {
		return nil
	}
	var kept []*worker
	for _, w := range c.working {
		if slices.ContainsFunc(next.plan.Workers, w.Same) {
			kept = append(kept, w)
			continue
		}
		cancelled = append(cancelled, w)
		old.users.Add(1)
		w.cancel(errReplaced)
		go func() {
			<-w.done
			old.leave()
		}()
	}
	c.working, c.leaving = kept, append(slices.DeleteFunc(c.leaving, (*worker).ended), cancelled...)
	return cancelled
}

// open lets workers start.
func (c *crew) open(ctx context.Context, shutDown func()) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.ctx, c.shutDown = ctx, shutDown
}

// disband cancels and returns every worker, and lets no more start.
func (c *crew) disband() []*worker {
	c.mu.Lock()
	defer c.mu.Unlock()
	all := slices.Concat(c.working, c.leaving)
	for _, w := range c.working {
		w.cancel(nil)
	}
	c.ctx, c.working, c.leaving = nil, nil, nil
	return all
}

// hire starts the workers that are new in g.
func (c *crew) hire(g *generation) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, component := range g.plan.Workers {
		if c.ctx != nil && !slices.ContainsFunc(c.working, func(w *worker) bool { return w.Same(component) }) {
			c.working = append(c.working, c.start(component, g))
		}
	}
}

func (w *worker) ended() bool {
	select {
	case <-w.done:
		return true
	default:
		return false
	}
}

// start runs a worker as soon as those that it takes over from have ended.
func (c *crew) start(component *container.Component, g *generation) *worker {
	ctx, cancel := context.WithCancelCause(c.ctx)
	w := &worker{Component: component, cancel: cancel, done: make(chan struct{})}
	instance, _ := g.scope.Value(component).(container.Worker)
	forerunners := slices.DeleteFunc(slices.Clone(c.leaving), func(old *worker) bool {
		return !old.SameProvider(component) && old.Names[0] != w.Names[0]
	})
	log := g.log.With("worker", w.Names[0])
	go func() {
		defer close(w.done)
		for _, old := range forerunners {
			<-old.done
		}
		if len(forerunners) > 0 && ctx.Err() != nil {
			return
		}
		err := errors.New("it called runtime.Goexit")
		defer func() {
			if v := recover(); v != nil {
				err = fmt.Errorf("it panicked: %v", v)
				log.Error("worker panicked", "stack", string(debug.Stack()))
			}
			switch {
			case err == nil || ctx.Err() != nil && isStopped(err):
				tell(func() { log.Info("worker ended") })
			case errors.Is(context.Cause(ctx), errReplaced):
				log.Error("worker failed as it was replaced", "error", w.Failure("worker %q: %s", err))
			default:
				err = w.Failure("worker %q: %s", err)
				tell(func() { log.Error("worker failed", "error", err) }) // now, since Run returns it only after draining
				c.fail(err)
			}
		}()
		tell(func() { log.Info("worker started") })
		err = instance.Run(ctx)
	}()
	return w
}

// isStopped reports whether err is how a loop or a server says that it was told to stop.
func isStopped(err error) bool {
	return slices.ContainsFunc([]error{context.Canceled, http.ErrServerClosed, net.ErrClosed, os.ErrClosed}, func(stopped error) bool { return errors.Is(err, stopped) })
}

func (c *crew) fail(err error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.failures = append(c.failures, err)
	c.shutDown()
}

// stopWorkers cancels every worker, waits until the deadline at most, and returns
// the errors of those that have failed.
func (a *App) stopWorkers(ctx context.Context, deadline time.Time, g *generation) error {
	c := &a.crew
	ctx, cancel := a.closing(ctx, deadline)
	defer cancel()
	if late := awaitWorkers(ctx, c.disband()); len(late) > 0 {
		unwind, cancel := context.WithTimeout(context.WithoutCancel(ctx), unwindTime)
		defer cancel()
		for _, w := range awaitWorkers(unwind, late) {
			tell(func() {
				g.log.Warn("the worker hasn't ended by the shutdown's deadline: closing its dependencies", "worker", w.Names[0])
			})
		}
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	return errors.Join(c.failures...)
}

// awaitWorkers returns the workers that haven't ended when ctx is done.
func awaitWorkers(ctx context.Context, workers []*worker) []*worker {
	for _, w := range workers {
		await(ctx, w.done)
	}
	return slices.DeleteFunc(slices.Clone(workers), (*worker).ended)
}

// replaceWorkers moves the crew, if Run has one, from old to next. Before it
// starts any, it waits for those that it cancels, for shutdown_timeout at most.
func (a *App) replaceWorkers(ctx context.Context, old, next *generation) {
	limit, cancel := context.WithTimeout(ctx, next.patience())
	defer cancel()
	for _, w := range awaitWorkers(limit, a.crew.dismiss(old, next)) {
		if ctx.Err() == nil {
			tell(func() {
				next.log.Warn("the worker hasn't ended within shutdown_timeout: what replaces it starts when it has", "worker", w.Names[0])
			})
		}
	}
	a.crew.hire(next)
}

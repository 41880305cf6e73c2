package core

import (
	"context"
	"errors"
	"fmt"
	"runtime/debug"
	"slices"
	"sync"
	"time"

	"github.com/shallot/shallot/internal/startup/container"
)

// crew runs the workers of an App that is serving.
type crew struct {
	ctx      context.Context // Run's values, without its end
	shutDown func()

	// Whoever changes these holds App.building.
	working []*worker // the current plan's, even if they have ended
	leaving []*worker // cancelled by a reload

	mu       sync.Mutex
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

// hire starts the workers that are new in g.
func (c *crew) hire(g *generation) {
	for _, component := range g.plan.Workers {
		if !slices.ContainsFunc(c.working, func(w *worker) bool { return w.Same(component) }) {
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
			case err == nil || ctx.Err() != nil && errors.Is(err, context.Canceled):
				log.Info("worker ended")
			case errors.Is(context.Cause(ctx), errReplaced):
				log.Error("worker failed as it was replaced", "error", w.Failure("worker %q: %s", err))
			default:
				err = w.Failure("worker %q: %s", err)
				log.Error("worker failed", "error", err) // now, since Run returns it only after draining
				c.fail(err)
			}
		}()
		log.Info("worker started")
		err = instance.Run(ctx)
	}()
	return w
}

func (c *crew) fail(err error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.failures = append(c.failures, err)
	c.shutDown()
}

// stopWorkers cancels every worker, waits until the deadline at most, and returns
// the errors of those that have failed. The App is draining, so no reload follows.
func (a *App) stopWorkers(ctx context.Context, deadline time.Time, g *generation) error {
	c := a.crew
	if c == nil {
		return nil
	}
	ctx, cancel := a.closing(ctx, deadline)
	defer cancel()
	for _, w := range c.working {
		w.cancel(nil)
	}
	all := slices.Concat(c.working, c.leaving)
	if late := awaitWorkers(ctx, all); len(late) > 0 {
		unwind, cancel := context.WithTimeout(context.WithoutCancel(ctx), unwindTime)
		defer cancel()
		for _, w := range awaitWorkers(unwind, late) {
			g.log.Warn("the worker hasn't ended by the shutdown's deadline: closing its dependencies", "worker", w.Names[0])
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
func (a *App) replaceWorkers(old, next *generation) {
	if a.crew == nil {
		return
	}
	ctx, cancel := context.WithTimeout(a.draining, next.patience())
	defer cancel()
	for _, w := range awaitWorkers(ctx, a.crew.dismiss(old, next)) {
		if a.draining.Err() == nil {
			next.log.Warn("the worker hasn't ended within shutdown_timeout: what replaces it starts when it has", "worker", w.Names[0])
		}
	}
	a.crew.hire(next)
}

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

	"github.com/shallot/shallot/internal/aside"
	"github.com/shallot/shallot/internal/startup/container"
)

// workerSet runs the workers of an App that is serving.
type workerSet struct {
	mu       sync.Mutex
	ctx      context.Context // Run's values, without its end; nil unless workers may start
	shutDown func()
	running  []*worker // the current plan's, even if they have ended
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

// cancelMissing cancels and returns the workers that next lacks. They keep old open
// until they have ended.
func (s *workerSet) cancelMissing(old, next *generation) (cancelled []*worker) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.ctx == nil {
		return nil
	}
	var kept []*worker
	for _, w := range s.running {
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
	s.running, s.leaving = kept, append(slices.DeleteFunc(s.leaving, (*worker).ended), cancelled...)
	return cancelled
}

// open lets workers start.
func (s *workerSet) open(ctx context.Context, shutDown func()) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.ctx, s.shutDown = ctx, shutDown
}

// cancelAll cancels and returns every worker, and lets no more start.
func (s *workerSet) cancelAll() []*worker {
	s.mu.Lock()
	defer s.mu.Unlock()
	all := slices.Concat(s.running, s.leaving)
	for _, w := range s.running {
		w.cancel(nil)
	}
	s.ctx, s.running, s.leaving = nil, nil, nil
	return all
}

// startNew starts the workers that are new in g.
func (s *workerSet) startNew(g *generation) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, component := range g.plan.Workers {
		if s.ctx != nil && !slices.ContainsFunc(s.running, func(w *worker) bool { return w.Same(component) }) {
			s.running = append(s.running, s.start(component, g))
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
func (s *workerSet) start(component *container.Component, g *generation) *worker {
	ctx, cancel := context.WithCancelCause(s.ctx)
	w := &worker{Component: component, cancel: cancel, done: make(chan struct{})}
	instance, _ := g.scope.Value(component).(container.Worker)
	forerunners := slices.DeleteFunc(slices.Clone(s.leaving), func(old *worker) bool {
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
				s.fail(err)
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

func (s *workerSet) fail(err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.failures = append(s.failures, err)
	s.shutDown()
}

// stopWorkers cancels every worker, waits until the deadline at most, and returns
// the errors of those that have failed.
func (a *App) stopWorkers(ctx context.Context, deadline time.Time, g *generation) error {
	s := &a.workers
	ctx, cancel := a.closing(ctx, deadline)
	defer cancel()
	if late := awaitWorkers(ctx, s.cancelAll()); len(late) > 0 {
		unwind, cancel := context.WithTimeout(context.WithoutCancel(ctx), unwindTime)
		defer cancel()
		for _, w := range awaitWorkers(unwind, late) {
			tell(func() {
				g.log.Warn("the worker hasn't ended by the shutdown's deadline: closing its dependencies", "worker", w.Names[0])
			})
		}
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	return errors.Join(s.failures...)
}

// awaitWorkers returns the workers that haven't ended when ctx is done.
func awaitWorkers(ctx context.Context, workers []*worker) []*worker {
	for _, w := range workers {
		aside.Await(ctx, 0, w.done)
	}
	return slices.DeleteFunc(slices.Clone(workers), (*worker).ended)
}

// replaceWorkers moves the workers, if Run has started any, from old to next. Before it
// starts any, it waits for those that it cancels, for shutdown_timeout at most.
func (a *App) replaceWorkers(ctx context.Context, old, next *generation) {
	limit, cancel := context.WithTimeout(ctx, next.patience())
	defer cancel()
	for _, w := range awaitWorkers(limit, a.workers.cancelMissing(old, next)) {
		if ctx.Err() == nil {
			tell(func() {
				next.log.Warn("the worker hasn't ended within shutdown_timeout: what replaces it starts when it has", "worker", w.Names[0])
			})
		}
	}
	a.workers.startNew(next)
}

package core

import (
	"context"
	"errors"
	"maps"
	"time"

	"github.com/shallot/shallot/internal/aside"
	"github.com/shallot/shallot/internal/startup/container"
	"github.com/shallot/shallot/internal/startup/container/lifetime"
	"github.com/shallot/shallot/internal/startup/decl"
)

// closingKey marks the context that an App closes its components with. One of
// them may be the App itself, whose Shutdown must not then wait for its own end.
type closingKey struct{ app *App }

// closing returns the context for closing components. Its deadline is the one
// that Shutdown was given, or else the servers'. If the requests have used that
// one up, the components still get a moment.
func (a *App) closing(ctx context.Context, deadline time.Time) (context.Context, context.CancelFunc) {
	if soonest := time.Now().Add(unwindTime); deadline.Before(soonest) {
		deadline = soonest
	}
	if given := a.deadline.Load(); given != nil {
		deadline = *given
	}
	return context.WithDeadline(context.WithValue(ctx, closingKey{a}, true), deadline)
}

// patience is how long g's slowest server may take to shut down.
func (g *generation) patience() (longest time.Duration) {
	if g == nil {
		return decl.DefaultServer().ShutdownTimeout
	}
	for _, server := range g.plan.Servers {
		longest = max(longest, server.Settings.ShutdownDelay+server.Settings.ShutdownTimeout)
	}
	return longest
}

// beginRelease closes the components that only g has, on a goroutine that a
// shutdown waits for, and then calls report. The caller holds a.serving.
func (a *App) beginRelease(g *generation, report func(error)) {
	done := make(chan struct{})
	a.releases[done] = true
	go func() {
		ctx, cancel := a.closing(a.overdue, time.Now().Add(g.patience()))
		defer cancel()
		report(g.scope.Release(ctx))
		a.serving.Lock()
		defer a.serving.Unlock()
		delete(a.releases, done)
		close(done)
	}()
}

// release is for a generation that never served. If ctx ends first, the closing
// goes on without the caller, and its error is logged.
func (a *App) release(ctx context.Context, g *generation) error {
	result := make(chan error)
	a.serving.Lock()
	a.beginRelease(g, func(err error) {
		select {
		case result <- err:
		case <-ctx.Done():
			a.logClosing("closing a component that was never used", err)
		}
	})
	a.serving.Unlock()
	select {
	case err := <-result:
		return err
	case <-ctx.Done():
		return nil
	}
}

func (a *App) releaseWhenIdle(g *generation) {
	if !aside.Await(a.draining, 0, g.idle) {
		return // shutdown releases it
	}
	a.serving.Lock()
	defer a.serving.Unlock()
	if a.generations[g] {
		delete(a.generations, g)
		a.beginRelease(g, func(err error) { a.logClosing("closing a replaced component", err) })
	}
}

func (a *App) logClosing(message string, err error) {
	if err != nil {
		tell(func() { a.logger().Error(message, "error", err) })
	}
}

// closeAll releases scopes and what di.Resolve has built, and waits for the
// releases that are under way.
func (a *App) closeAll(ctx context.Context, deadline time.Time, scopes ...*container.Scope) error {
	ctx, cancel := a.closing(ctx, deadline)
	defer cancel()
	defer context.AfterFunc(ctx, a.giveUp)()
	err := a.registry.Close(ctx, scopes...)
	if errors.Is(err, lifetime.ErrAbandoned) {
		a.logClosing("the shutdown's deadline has passed", err)
	}
	a.serving.Lock()
	releases := maps.Clone(a.releases)
	a.serving.Unlock()
	for done := range releases {
		<-done // each ends soon after a.overdue
	}
	return err
}

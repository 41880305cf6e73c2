package core

import (
	"context"
	"time"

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

// release closes the components that only g has.
func (a *App) release(g *generation) error {
	ctx, cancel := a.closing(context.Background(), time.Now().Add(g.patience()))
	defer cancel()
	return g.scope.Release(ctx)
}

package core

import (
	"context"
	"errors"
	"sync/atomic"
	"time"
)

const (
	// reloadPatience is how long a reload may keep a later one waiting.
	reloadPatience = 2 * time.Second
	// stuckTime is how long it then gets to end.
	stuckTime = 10 * time.Second
)

var (
	errSuperseded = errors.New("a later reload has taken over")
	errStuck      = errors.New("an earlier reload is stuck in reading or checking its configuration")
)

// turns lets changes of what an App serves come one at a time.
type turns struct {
	taken  chan struct{}
	reload atomic.Pointer[reloading] // if that is who has the turn
}

type reloading struct {
	since     time.Time
	interrupt context.CancelCauseFunc
}

// inTurn calls change when no other is under way. Its context has the values of
// ctx, and ends at shutdown or, for a reload, when it has held up a later one.
func (a *App) inTurn(ctx context.Context, isReload bool, change func(context.Context) error) error {
	if err := a.changing.take(a.draining, isReload); err != nil {
		return err
	}
	defer func() { <-a.changing.taken }()
	ctx, interrupt := context.WithCancelCause(context.WithoutCancel(ctx))
	defer interrupt(nil)
	defer context.AfterFunc(a.draining, func() { interrupt(errShutDown) })()
	if isReload {
		a.changing.reload.Store(&reloading{time.Now(), interrupt})
		defer a.changing.reload.Store(nil)
	}
	return change(ctx)
}

func (t *turns) take(draining context.Context, isReload bool) error {
	select {
	case t.taken <- struct{}{}: // so that a Run which is stopped at once still reports its mistakes
		return nil
	default:
	}
	for start := time.Now(); draining.Err() == nil; {
		select {
		case t.taken <- struct{}{}:
			return nil
		case <-draining.Done():
		case <-time.After(reloadPatience / 10):
		}
		if earlier := t.reload.Load(); earlier != nil && isReload && time.Since(earlier.since) > reloadPatience {
			if earlier.interrupt(errSuperseded); min(time.Since(start), time.Since(earlier.since)) > stuckTime {
				return errStuck
			}
		}
	}
	return errShutDown
}

// await waits until no change is under way, for limit at most.
func (t *turns) await(limit time.Duration) bool {
	select {
	case t.taken <- struct{}{}:
		<-t.taken
		return true
	case <-time.After(limit):
		return false
	}
}

package exchange

import (
	"sync"
	"sync/atomic"
)

// Counts has what an App counts for its metrics.
type Counts struct {
	LostLines atomic.Int64 // of the log
	tasks     sync.Map     // of *atomic.Int64, by server
}

// Tasks returns the count of a server's background tasks.
func (c *Counts) Tasks(server string) *atomic.Int64 {
	count, ok := c.tasks.Load(server)
	if !ok {
		count, _ = c.tasks.LoadOrStore(server, new(atomic.Int64))
	}
	return count.(*atomic.Int64)
}

// AllTasks yields each server's count.
func (c *Counts) AllTasks(yield func(server string, count int64) bool) {
	c.tasks.Range(func(server, count any) bool { return yield(server.(string), count.(*atomic.Int64).Load()) })
}

// Go runs fn on a goroutine that the server and its components stay open for.
func (x *Exchange) Go(fn func()) {
	env := x.Route.Env
	env.Busy(1)
	go func() {
		defer env.Busy(-1)
		fn()
	}()
}

// Background is Go for a task that the response doesn't wait for.
func (x *Exchange) Background(fn func()) {
	count := x.Route.Env.Counts.Tasks(x.Route.Env.Server)
	count.Add(1)
	x.addTasks(1)
	x.Go(func() {
		defer count.Add(-1)
		defer x.addTasks(-1)
		fn()
	})
}

// OnIdle runs fn once the exchange and its background tasks have ended.
func (x *Exchange) OnIdle(fn func()) {
	s := x.lock()
	s.onIdle = append(s.onIdle, fn)
	s.tasks++
	s.mu.Unlock()
	x.Defer(func() { x.addTasks(-1) })
}

func (x *Exchange) addTasks(n int) {
	s := x.lock()
	var due []func()
	if s.tasks += n; s.tasks == 0 {
		due, s.onIdle = s.onIdle, nil
	}
	s.mu.Unlock()
	for _, fn := range due {
		fn()
	}
}

package chain

import (
	"context"
	"sync"
	"time"
)

// callContext is the context of a call. It ends with that of the layer around
// it until the response commits, and from then on with the client's: layers
// return, and may cancel what they made, before a streamed body is written.
type callContext struct {
	call   *call
	values context.Context // also holds the cause, for context.Cause
	stop   context.CancelCauseFunc
	// done isn't that of values, so that derived contexts ask Err how it ended.
	done chan struct{}

	mu       sync.Mutex
	leader   context.Context
	unfollow func() bool
	err      error
}

type callKey struct{}

// callOf returns the innermost call that ctx derives from, or nil.
func callOf(ctx context.Context) *call {
	c, _ := ctx.Value(callKey{}).(*call)
	return c
}

func newCallContext(call *call) *callContext {
	c := &callContext{call: call, done: make(chan struct{})}
	c.values, c.stop = context.WithCancelCause(context.WithoutCancel(call.req.Context()))
	c.follow(call.req.HTTP().Context())
	return c
}

// follow makes c end with leader, and no longer with the one before.
func (c *callContext) follow(leader context.Context) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.leader != nil {
		if c.catchUp(); c.err != nil {
			return
		}
		c.unfollow()
	}
	c.leader = leader
	c.unfollow = context.AfterFunc(leader, func() { _ = c.Err() })
	c.catchUp()
}

func (c *callContext) catchUp() {
	if err := c.leader.Err(); err != nil {
		c.end(err, context.Cause(c.leader))
	}
}

func (c *callContext) cancel() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.catchUp()
	c.end(context.Canceled, nil)
}

func (c *callContext) end(err, cause error) {
	if c.err == nil {
		c.err = err
		c.unfollow()
		c.stop(cause)
		close(c.done)
	}
}

func (c *callContext) Done() <-chan struct{} { return c.done }

func (c *callContext) Err() error {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.catchUp()
	return c.err
}

func (c *callContext) Deadline() (time.Time, bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.leader.Deadline()
}

func (c *callContext) Value(key any) any {
	if key == (callKey{}) || c.call.adapter != nil && key == c.call.adapter {
		return c.call
	}
	return c.values.Value(key)
}

// AfterFunc spares each derived context a goroutine.
func (c *callContext) AfterFunc(fn func()) (stop func() bool) { return context.AfterFunc(c.values, fn) }

// String keeps fmt from reading the call while other goroutines use it.
func (c *callContext) String() string { return "pipeline.FromHandler" }

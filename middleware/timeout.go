package middleware

import (
	"cmp"
	"context"
	"errors"
	"net/http"
	"sync"
	"time"

	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/internal/serving/chain"
)

const timeoutGrace = 100 * time.Millisecond

// TimeoutOptions configures [Timeout].
type TimeoutOptions struct {
	After time.Duration `yaml:"after" doc:"How long the inner layers and the handler have to return a response, 30s by default."`
}

// Validate reports what is wrong with the options.
func (o TimeoutOptions) Validate() error { return notNegative("after", o.After) }

// Timeout is the middleware `timeout`. If next hasn't returned in time, the
// request fails with a 503, next's context ends with [context.DeadlineExceeded],
// and what next returns later is dropped. A stream or an upgrade that was
// returned in time may run for as long as it likes.
type Timeout struct{ after time.Duration }

// NewTimeout returns a [Timeout].
func NewTimeout(o TimeoutOptions) (*Timeout, error) {
	if err := o.Validate(); err != nil {
		return nil, err
	}
	return &Timeout{cmp.Or(o.After, 30*time.Second)}, nil
}

type outcome struct {
	res handler.Response
	err error
}

// Process runs next on a goroutine of its own, which shutdown waits for.
func (m *Timeout) Process(req *handler.Request, next handler.Handler) (handler.Response, error) {
	deadline := time.Now().Add(m.after)
	timer := time.NewTimer(m.after)
	defer timer.Stop()
	ctx := newLiftableContext(req.Context(), deadline)
	returned, abandoned := make(chan outcome), make(chan struct{})
	release := chain.Hold(req)
	go func() {
		defer release()
		out := outcome{err: errors.New("the handler or a layer called runtime.Goexit")}
		defer func() {
			select {
			case returned <- out:
			case <-abandoned:
				logLatePanic(req, out.err)
			}
		}()
		out.res, out.err = next.Handle(req.WithContext(ctx))
	}()

	select {
	case out := <-returned:
		// Code that reads the deadline may give up a moment before the timer fires.
		if !isTimeout(out.err) || time.Now().Before(deadline) {
			ctx.lift()
			return out.res, out.err
		}
	case <-timer.C:
		close(abandoned)
	}
	// A handler that learns of it before the 503 is out could still stage a
	// header, exit or abort. The grace bounds its wait for a slow outer layer.
	expire := func() { ctx.end(context.DeadlineExceeded) }
	grace := time.AfterFunc(timeoutGrace, expire)
	req.OnComplete(func(handler.Completion) {
		grace.Stop()
		expire()
	})
	if h := req.HTTP(); h.ProtoMajor == 1 && h.ContentLength != 0 {
		// To keep the connection, net/http would first wait for the rest of the body.
		req.StageHeader("Connection", "close")
	}
	return handler.Response{}, &handler.Error{
		Status: http.StatusServiceUnavailable, Message: "the request took too long", Err: context.DeadlineExceeded,
	}
}

func isTimeout(err error) bool {
	var timeout interface{ Timeout() bool }
	return errors.As(err, &timeout) && timeout.Timeout()
}

func logLatePanic(req *handler.Request, err error) {
	if _, panicked := errors.AsType[*handler.PanicError](err); panicked {
		chain.LogFailure(chain.ExchangeOf(req), "panic after the request timed out", err, "path", req.HTTP().URL.Path)
	}
}

// liftableContext has a deadline that can be lifted, which context.WithDeadline
// can't offer: a proxied stream goes on using the context that it began with.
type liftableContext struct {
	context.Context
	done chan struct{}

	mu       sync.Mutex
	deadline time.Time // zero once lifted
	err      error
}

func newLiftableContext(parent context.Context, deadline time.Time) *liftableContext {
	c := &liftableContext{Context: parent, done: make(chan struct{}), deadline: deadline}
	if err := parent.Err(); err != nil {
		c.end(err)
	} else {
		context.AfterFunc(parent, func() { c.end(parent.Err()) })
	}
	return c
}

func (c *liftableContext) Done() <-chan struct{} { return c.done }

func (c *liftableContext) Deadline() (time.Time, bool) {
	outer, ok := c.Context.Deadline()
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.deadline.IsZero() || ok && outer.Before(c.deadline) {
		return outer, ok
	}
	return c.deadline, true
}

func (c *liftableContext) Err() error {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.err
}

func (c *liftableContext) lift() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.deadline = time.Time{}
}

func (c *liftableContext) end(err error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.err == nil {
		c.err = err
		close(c.done)
	}
}

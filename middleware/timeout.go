package middleware

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"time"

	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/handler/apidoc"
	"github.com/shallot/shallot/pipeline"
)

const timeoutGrace = 100 * time.Millisecond

// TimeoutOptions configures [Timeout].
type TimeoutOptions struct {
	After time.Duration `yaml:"after" doc:"How long the inner layers and the handler have to return a response, 30s by default."`
}

// FillDefaults gives the unset options their defaults.
func (o *TimeoutOptions) FillDefaults() { o.After = cmp.Or(o.After, 30*time.Second) }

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
	o.FillDefaults()
	return &Timeout{o.After}, nil
}

type outcome struct {
	res handler.Response
	err error
}

// Describe adds 503.
func (*Timeout) Describe(op *apidoc.Operation) {
	op.Refuse(http.StatusServiceUnavailable, "The request took too long.")
}

// Contract says that it needs nothing, and hides nothing.
func (*Timeout) Contract() pipeline.Contract { return pipeline.Contract{Complete: true} }

// Process runs next on a goroutine of its own, which shutdown waits for.
func (m *Timeout) Process(req *handler.Request, next handler.Handler) (handler.Response, error) {
	deadline := time.Now().Add(m.after)
	timer := time.NewTimer(m.after)
	defer timer.Stop()
	inner, follow := req.WithLeader(announced{req.Context(), deadline})
	returned := make(chan outcome, 1)
	exchangeOf(req).Go(func() { // it is a background task only once it has overrun
		out := outcome{err: errGoexit}
		defer func() { returned <- out }()
		out.res, out.err = next.Handle(inner)
	})

	select {
	case out := <-returned:
		// Code that reads the deadline may give up a moment before the timer fires.
		if !isTimeout(out.err) || time.Now().Before(deadline) {
			follow(req.Context())
			return out.res, out.err
		}
	case <-timer.C:
		req.Go(func() error {
			if panicked, ok := errors.AsType[*handler.PanicError]((<-returned).err); ok {
				return fmt.Errorf("panic after the request timed out: %w", panicked)
			}
			return nil
		})
	}
	// A handler that learns of it before the 503 is out could still stage a
	// header, exit or abort. The grace bounds its wait for a slow outer layer.
	expire := func() {
		passed, cancel := context.WithDeadline(context.Background(), deadline)
		defer cancel()
		follow(passed)
	}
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

// announced tells of a deadline, and leaves it to [Timeout] to act on it.
type announced struct {
	context.Context
	deadline time.Time
}

func (a announced) Deadline() (time.Time, bool) {
	if outer, ok := a.Context.Deadline(); ok && outer.Before(a.deadline) {
		return outer, true
	}
	return a.deadline, true
}

package exchange

import (
	"context"
	"time"
)

// Context returns the http.Request's context, extended to lead back to r.
func (r *Request) Context() context.Context { return (*requestContext)(r) }

// FromContext returns the request that ctx derives from, or nil.
func FromContext(ctx context.Context) *Request {
	r, _ := ctx.Value(requestKey{}).(*Request)
	return r
}

type requestKey struct{}

// requestContext is a Request seen as a context, which costs no allocation.
type requestContext Request

func (c *requestContext) Deadline() (time.Time, bool) { return c.http.Context().Deadline() }
func (c *requestContext) Done() <-chan struct{}       { return c.http.Context().Done() }
func (c *requestContext) Err() error                  { return c.http.Context().Err() }

func (c *requestContext) Value(key any) any {
	if key == (requestKey{}) {
		return (*Request)(c)
	}
	return c.http.Context().Value(key)
}

// String keeps fmt from reading the exchange while other goroutines use it.
func (c *requestContext) String() string { return "handler.Request.Context" }

// Innermost returns the innermost view, for code that runs at r's level once
// the layers inside have returned. They may have cancelled their contexts by
// then, so its context has their values but ends with r's.
func (r *Request) Innermost() *Request {
	last := r.x.Last()
	outer, inner := r.http.Context(), last.http.Context()
	if inner.Done() == outer.Done() {
		return last
	}
	return last.WithHTTP(last.http.WithContext(revived{outer, context.WithoutCancel(inner)}))
}

type revived struct {
	context.Context
	values context.Context
}

func (r revived) Value(key any) any {
	if value := r.values.Value(key); value != nil {
		return value
	}
	return r.Context.Value(key)
}

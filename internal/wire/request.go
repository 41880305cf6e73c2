package wire

import (
	"context"
	"net/http"
	"time"
)

// Request is one immutable view of an Exchange.
type Request struct {
	http   *http.Request
	x      *Exchange
	values *binding
}

// binding is a link in a request's list of typed values, newest first.
type binding struct {
	key   any
	value any
	prev  *binding
}

// HTTP returns the underlying request.
func (r *Request) HTTP() *http.Request { return r.http }

// Exchange returns the state that all views of this request share.
func (r *Request) Exchange() *Exchange { return r.x }

// WithHTTP returns a view of the same exchange over another http.Request.
func (r *Request) WithHTTP(h *http.Request) *Request {
	return &Request{http: h, x: r.x, values: r.values}
}

// WithValue returns a view in which key has value, in one allocation.
func WithValue[T any](r *Request, key any, value T) *Request {
	block := &struct {
		req   Request
		link  binding
		value T
	}{value: value}
	block.link = binding{key: key, value: &block.value, prev: r.values}
	block.req = Request{http: r.http, x: r.x, values: &block.link}
	return &block.req
}

// Value returns the *T that WithValue stored under key, or nil.
func (r *Request) Value(key any) any {
	for b := r.values; b != nil; b = b.prev {
		if b.key == key {
			return b.value
		}
	}
	// An app that is mounted in another inherits its values through the context.
	if outer := FromContext(r.x.first.http.Context()); outer != nil {
		return outer.Value(key)
	}
	return nil
}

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

package exchange

import (
	"context"
	"net/http"
	"time"
	"unsafe"
)

// Request is one immutable view of an Exchange.
type Request struct {
	http   *http.Request
	x      *Exchange
	values *binding
}

// Key identifies a typed value by its address.
type Key[T any] struct {
	_    [0]*T // so that no conversion can give one key two types
	Name string
}

// binding is a link in a request's list of typed values, newest first. It is
// the start of a bound[T], where key points to a Key[T]. The last, with no key,
// is the start of the Route.
type binding struct {
	key  unsafe.Pointer
	prev *binding
}

type bound[T any] struct {
	binding
	req   Request
	value T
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
func WithValue[T any](r *Request, key *Key[T], value T) *Request {
	b := &bound[T]{binding: binding{unsafe.Pointer(key), r.values}, value: value}
	b.req = Request{http: r.http, x: r.x, values: &b.binding}
	return &b.req
}

// Value returns what WithValue stored under key.
func Value[T any](r *Request, key *Key[T]) (value T, ok bool) {
	// An app that is mounted in another inherits its values through the context.
	for ; r != nil; r = FromContext(r.x.first.http.Context()) {
		for b := r.values; b != nil; b = b.prev {
			if b.key == unsafe.Pointer(key) {
				return (*bound[T])(unsafe.Pointer(b)).value, true
			}
		}
	}
	return value, false
}

// Leave notes what a layer left in r. net/http removes only the uploads of
// the request that it made, not those of its copies.
func (r *Request) Leave() {
	if r.http.MultipartForm != nil {
		r.removeUploadsLater()
	}
}

func (r *Request) removeUploadsLater() {
	form := r.http.MultipartForm
	r.x.Defer(func() { _ = form.RemoveAll() })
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

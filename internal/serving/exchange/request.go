package exchange

import (
	"context"
	"net/http"
)

// Request is one immutable view of an Exchange.
type Request struct {
	http   *http.Request
	x      *Exchange
	values *binding
}

// HTTP returns the underlying request.
func (r *Request) HTTP() *http.Request { return r.http }

// Exchange returns the state that all views of this request share.
func (r *Request) Exchange() *Exchange { return r.x }

// WithHTTP returns a view of the same exchange over another http.Request.
func (r *Request) WithHTTP(h *http.Request) *Request {
	return &Request{http: h, x: r.x, values: r.values}
}

// SameValues reports whether two views have the same keys and context.
func (r *Request) SameValues(other *Request) bool {
	own := func(b *binding) *binding {
		for b != nil && b.key == &inputSlots {
			b = b.prev
		}
		return b
	}
	return own(r.values) == own(other.values) && same(r.http.Context(), other.http.Context())
}

// Entered reports whether a layer can take r without calling Enter.
func (r *Request) Entered() bool { return r == r.x.Last() && !r.x.Watched() }

// Enter records that a layer is about to get r, and returns the view to give it,
// with a kept body rewound. After an ExitAll no layer may start.
func (r *Request) Enter() (*Request, error) {
	if _, exit := r.x.Interrupted(); exit != nil {
		return nil, exit
	}
	r = r.Rewound()
	r.x.last.Store(r)
	return r, nil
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

// ForHTTP returns a copy that net/http code may change freely, with the route's
// pattern and path values.
func (r *Request) ForHTTP(ctx context.Context) *http.Request {
	from := r.Rewound().http
	h := from.Clone(ctx)
	h.Trailer = from.Trailer // filled in when the body has been read
	// A pattern that is new since the start is this route's, or an inner router's.
	if route := r.x.Route; route.Pattern != "" && from.Pattern == r.x.first.http.Pattern {
		h.Pattern = route.Pattern
		for i, name := range route.Names {
			h.SetPathValue(name, r.x.Param(i))
		}
	}
	return h
}

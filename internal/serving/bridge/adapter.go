package bridge

import (
	"errors"
	"net/http"
	"reflect"

	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/internal/serving/chain"
	"github.com/shallot/shallot/internal/serving/exchange"
)

// Adapter is a net/http middleware as a layer.
type Adapter struct {
	wrap    func(http.Handler) http.Handler
	wrapped http.Handler
}

// Adapt calls wrap, once.
func Adapt(wrap func(http.Handler) http.Handler) *Adapter {
	a := &Adapter{wrap: wrap}
	a.wrapped = wrap(http.HandlerFunc(a.next))
	return a
}

// Check reports a middleware that can't serve.
func (a *Adapter) Check() error {
	v := reflect.ValueOf(a.wrapped)
	if !v.IsValid() || (v.Kind() == reflect.Func || v.Kind() == reflect.Pointer) && v.IsNil() {
		return errors.New("the net/http middleware returned a nil handler")
	}
	return nil
}

// Func returns the middleware, for a route table to name.
func (a *Adapter) Func() any { return a.wrap }

// Process runs the middleware around next.
func (a *Adapter) Process(req *handler.Request, next handler.Handler) (handler.Response, error) {
	return (&call{req: req, adapter: a, next: next}).start(a.wrapped)
}

// Run is Process for a middleware that nothing is around. No layer then waits for
// the response, so it is the sending that needs a goroutine, and only for a stream.
func (a *Adapter) Run(x *exchange.Exchange, next handler.Handler) {
	c := &call{req: (*handler.Request)(x.First()), adapter: a, next: next}
	var sent chan any // what the sending panicked with, if it ran aside
	defer func() {
		if sent == nil {
			chain.Respond(x, c)
		} else if v := <-sent; v != nil {
			panic(v)
		}
	}()
	c.run(a.wrapped, c.open(func() {
		if !c.ended() {
			sent = make(chan any, 1)
			go func() {
				defer func() { sent <- recover() }()
				chain.Respond(x, c)
			}()
		}
	}))
}

// next is the handler that the middleware wraps. The innermost call is not a's
// own if the middleware has Shallot layers inside it.
func (a *Adapter) next(w http.ResponseWriter, r *http.Request) {
	innermost := callOf(r.Context())
	if out, ok := unwrapTo[*capture](w); innermost == nil && ok {
		innermost = out.call
	}
	for c := innermost; c != nil; c = callOf(c.req.Context()) {
		rest := c.after(a)
		if rest == nil {
			continue
		}
		if neighbour, ok := rest.Layer.(*Adapter); ok && c == innermost && c.canShare(neighbour, rest, w, r) {
			c.share(neighbour, w, r)
		} else {
			innermost.join(w, r, rest)
		}
		return
	}
	panic("a net/http middleware passed on neither the context nor the writer that it was given")
}

// after returns the chain inside a, if a is the call's middleware or one of the
// neighbours that follow it. Otherwise it returns nil.
func (c *call) after(a *Adapter) *chain.Link {
	for at, next := c.adapter, c.next; at != nil; {
		rest := chain.End(next)
		if at == a {
			return rest
		}
		at, _ = rest.Layer.(*Adapter)
		next = rest.Next
	}
	return nil
}

// canShare reports whether the next middleware would get from this call all that
// one of its own would give it: the context, the writer's controls and the body.
func (c *call) canShare(neighbour *Adapter, link *chain.Link, w http.ResponseWriter, r *http.Request) bool {
	out, _ := unwrapTo[*capture](w)
	_, controls := w.(interface {
		http.Flusher
		http.Hijacker
	})
	return out == &c.out && controls && callOf(r.Context()) == c && !c.exchange().Watched() &&
		c.after(neighbour) == link.Next // it isn't in the chain twice
}

// share runs a neighbour on the caller's goroutine. As in any link, its panic is
// an error, whose response the middleware around it is written.
func (c *call) share(neighbour *Adapter, w http.ResponseWriter, r *http.Request) {
	returned := false
	defer func() {
		if (*exchange.Request)(c.req).WithHTTP(r).Leave(); returned {
			return
		}
		err := c.failure(recover())
		if c.out.begun() || c.joined.Load() != nil { // too late for another response
			c.joined.Store(&joined{aborted: true, broken: err})
			panic(http.ErrAbortHandler)
		}
		c.write(w, r, c.req.WithHTTP(r), handler.Response{}, err)
	}()
	neighbour.wrapped.ServeHTTP(w, r)
	returned = true
}

// unwrapTo finds a T among w and the writers inside it, as http.ResponseController does.
func unwrapTo[T any](w http.ResponseWriter) (found T, ok bool) {
	for ; w != nil; w = exchange.InnerWriter(w) {
		if found, ok = w.(T); ok {
			break
		}
	}
	return found, ok
}

package serve

import (
	"context"
	"errors"
	"net/http"
	"strings"
	"sync"

	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/internal/wire"
)

// A net/http handler pushes its response, while a chain returns one. The
// bridge runs the handler on a goroutine of its own, against a capture:
//
//   - If it returns with a small body and no flush, that is a buffered response.
//   - If it flushes, overflows or hijacks, the capture commits: the status and
//     headers travel outward as a streamed response or an upgrade, and the
//     handler waits. When that response is sent, the handler goes on, writing
//     straight to the client. When it is dropped, the handler's context is
//     cancelled and its writes fail.
//
// A chain that the handler calls in turn finds the call in its context, and
// joins the same exchange.
type call struct {
	req    *handler.Request
	next   handler.Handler // where a wrapped middleware leads
	cancel context.CancelFunc
	out    capture

	ready chan handler.Response // the commit
	done  chan struct{}         // the handler has returned
	err   error                 // its panic, once done

	mu       sync.Mutex
	inner    *handler.Response // what a joined chain last wrote
	innerErr error             // the failure that inner answers
	broken   error             // why inner's body was cut short
}

type callKey struct{}

// Call runs h for req, and returns what it writes.
func Call(h http.Handler, req *handler.Request, next handler.Handler) (handler.Response, error) {
	c := &call{req: req, next: next, ready: make(chan handler.Response, 1), done: make(chan struct{})}
	c.out.call, c.out.header = c, http.Header{}
	ctx, cancel := context.WithCancel(context.WithValue(req.Context(), callKey{}, c))
	c.cancel = cancel
	go c.run(h, toHTTP(ctx, req), Hold(req))

	var res handler.Response
	select {
	case res = <-c.ready:
	case <-c.done:
		select {
		case res = <-c.ready: // committed from another goroutine at the last moment
		default:
			if c.err != nil {
				return handler.Response{}, c.err
			}
			res = c.out.buffered()
		}
	}
	return c.carryOver(res)
}

func (c *call) run(h http.Handler, r *http.Request, release func()) {
	returned := false
	defer func() {
		if !returned {
			c.err = c.failure(recover())
		}
		(*wire.Request)(c.req.WithHTTP(r)).Leave()
		c.out.end()
		c.cancel()
		close(c.done)
		release()
	}()
	h.ServeHTTP(&c.out, r)
	returned = true
}

func (c *call) failure(v any) error {
	c.mu.Lock()
	broken := c.broken
	c.mu.Unlock()
	if err, ok := v.(error); ok && errors.Is(err, http.ErrAbortHandler) {
		switch {
		case broken != nil:
			return broken
		case c.out.committed.Load():
			// Only this body fails: a layer may have dropped it for another.
			return http.ErrAbortHandler
		}
	}
	return Recovered(c.req, v)
}

// carryOver restores what writing a joined chain's result has lost.
func (c *call) carryOver(res handler.Response) (handler.Response, error) {
	c.mu.Lock()
	inner, err := c.inner, c.innerErr
	c.mu.Unlock()
	// Another status means that the net/http code answered in its own right.
	if inner == nil || inner.Status() != res.Status() {
		return res, nil
	}
	if value, ok := inner.Value(); ok && res.Kind() == handler.Buffered && res.Body() == inner.Body() {
		res = handler.Response(wire.Response(res).WithValue(value))
	}
	if err != nil {
		ExchangeOf(c.req).Track(wire.Response(res))
		return handler.Response{}, handler.Handled(err, res)
	}
	return res, nil
}

// toHTTP returns a request that net/http code may change freely.
func toHTTP(ctx context.Context, req *handler.Request) *http.Request {
	from := (*wire.Request)(req).Rewound().HTTP()
	r := from.Clone(ctx)
	r.Trailer = from.Trailer // filled in when the body has been read
	if x := ExchangeOf(req); x.Route.Pattern != "" {
		r.Pattern = x.Route.Pattern
		for i, name := range x.Route.Names {
			r.SetPathValue(name, x.Param(i))
		}
	}
	return r
}

// Next is the handler to give a net/http middleware that Call will run.
func Next(w http.ResponseWriter, r *http.Request) {
	c, ok := r.Context().Value(callKey{}).(*call)
	if !ok || c.next == nil {
		panic("a net/http middleware passed on a request whose context doesn't derive from the one it was given")
	}
	c.join(w, r, Guard(c.next))
}

// Serve runs chain as a net/http handler, on route unless it joins a call.
func Serve(w http.ResponseWriter, r *http.Request, route *wire.Route, chain *Link) {
	if c, ok := r.Context().Value(callKey{}).(*call); ok && !c.ended() {
		c.join(w, r, chain)
		return
	}
	x := wire.New(w, r)
	x.Route = route
	Run(x, chain)
}

func (c *call) ended() bool {
	select {
	case <-c.done:
		return true
	default:
		return false
	}
}

func (c *call) join(w http.ResponseWriter, r *http.Request, chain *Link) {
	req := c.req.WithHTTP(r)
	res, err := chain.Handle(req)
	if err == nil {
		err = unsendable(res)
	}
	if errors.Is(err, http.ErrAbortHandler) {
		panic(http.ErrAbortHandler)
	}
	if err != nil {
		res = req.ErrorResponse(err)
	}
	c.mu.Lock()
	c.inner, c.innerErr = &res, err
	c.mu.Unlock()

	wire.Response(res).CopyHeaders(w.Header())
	out := output{x: ExchangeOf(req), w: w, r: r}
	if err := out.write(res); err != nil && res.Kind() != handler.Buffered {
		c.mu.Lock()
		c.broken = err
		c.mu.Unlock()
		panic(http.ErrAbortHandler)
	}
}

// IsEventStream reports whether a Content-Type is that of server-sent events.
func IsEventStream(contentType string) bool {
	media, _, _ := strings.Cut(contentType, ";")
	return strings.EqualFold(strings.TrimSpace(media), "text/event-stream")
}

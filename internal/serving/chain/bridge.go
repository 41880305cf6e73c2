package chain

import (
	"context"
	"errors"
	"net/http"
	"sync"

	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/internal/serving/exchange"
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
	req *handler.Request
	ctx *callContext
	out capture

	adapter *Adapter        // set if the handler is a wrapped middleware
	next    handler.Handler // where that middleware leads

	ready chan handler.Response // the commit
	done  chan struct{}         // the handler has returned
	err   error                 // how it failed, once done

	mu     sync.Mutex
	joined *joined // the latest chain to join
}

// Call runs h for req, and returns what it writes.
func Call(h http.Handler, req *handler.Request) (handler.Response, error) {
	return (&call{req: req}).start(h)
}

func (c *call) start(h http.Handler) (handler.Response, error) {
	c.ready, c.done = make(chan handler.Response, 1), make(chan struct{})
	c.out.open(c, headersAround(c.req))
	c.ctx = newCallContext(c)
	go c.run(h, toHTTP(c.ctx, c.req), Hold(c.req))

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
	// The caller may drop it before any Link has seen it.
	ExchangeOf(c.req).Track(exchange.Response(res))
	return c.carryOver(res)
}

func (c *call) run(h http.Handler, r *http.Request, release func()) {
	returned := false
	defer func() {
		if !returned {
			c.err = c.failure(recover())
		}
		(*exchange.Request)(c.req.WithHTTP(r)).Leave()
		c.finish()
		close(c.done)
		release()
	}()
	h.ServeHTTP(&c.out, r)
	returned = true
}

func (c *call) finish() {
	status, dropped, short := c.out.end()
	c.ctx.cancel()
	// A middleware that recovers from every panic has hidden the abort.
	if inner := c.lastJoined(); c.err == nil && inner != nil && (inner.aborted || inner.res.Status() == status) {
		c.err = inner.broken
	}
	if c.err == nil {
		c.err = short
	}
	if _, panicked := errors.AsType[*handler.PanicError](c.err); panicked && dropped {
		LogFailure(ExchangeOf(c.req), "panic after the response was dropped", c.err, "path", c.req.HTTP().URL.Path)
	}
}

func (c *call) failure(v any) error {
	if err, ok := v.(error); ok && errors.Is(err, http.ErrAbortHandler) {
		if inner := c.lastJoined(); inner != nil && inner.broken != nil {
			return inner.broken
		}
		if c.out.committed.Load() || c.ctx.Err() != nil {
			// Only this response fails: a layer may have given it up for another.
			return http.ErrAbortHandler
		}
	}
	return Recovered(c.req, v)
}

func (c *call) ended() bool {
	select {
	case <-c.done:
		return true
	default:
		return false
	}
}

// carryOver restores what writing a joined chain's result has lost.
func (c *call) carryOver(res handler.Response) (handler.Response, error) {
	inner := c.lastJoined()
	// Another status means that the net/http code answered in its own right.
	if inner == nil || inner.res.Status() != res.Status() {
		return res, nil
	}
	if inner.postponed {
		res = handler.Response(exchange.Response(res).WithStream(&exchange.Stream{Upgrade: exchange.Response(inner.res).Stream().Upgrade}))
	}
	if value, ok := inner.res.Value(); ok && res.Kind() == handler.Buffered && res.Body() == inner.res.Body() {
		res = handler.Response(exchange.Response(res).WithValue(value))
	}
	if inner.err != nil {
		return handler.Response{}, handler.Handled(inner.err, res)
	}
	return res, nil
}

// toHTTP returns a request that net/http code may change freely.
func toHTTP(ctx context.Context, req *handler.Request) *http.Request {
	from := (*exchange.Request)(req).Rewound().HTTP()
	r := from.Clone(ctx)
	r.Trailer = from.Trailer // filled in when the body has been read
	x := ExchangeOf(req)
	if outer := callOf(from.Context()); outer != nil && ExchangeOf(outer.req) == x && from.Pattern != "" {
		return r // it has the route already, or that of a router inside
	}
	if x.Route().Pattern != "" {
		r.Pattern = x.Route().Pattern
		for i, name := range x.Route().Names {
			r.SetPathValue(name, x.Param(i))
		}
	}
	return r
}

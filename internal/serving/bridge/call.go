// Package bridge runs net/http handlers and middleware inside a chain, and chains
// inside them.
//
// A net/http handler pushes its response, while a chain returns one. So the
// handler runs on a goroutine of its own, against a capture:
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
//
// The goroutine is no coroutine of iter.Pull, which would be a little quicker:
// the runtime ends the process if one of those has locked its thread.
package bridge

import (
	"context"
	"errors"
	"net/http"
	"sync"
	"sync/atomic"

	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/internal/serving/chain"
	"github.com/shallot/shallot/internal/serving/exchange"
)

// call is one run of net/http code.
type call struct {
	req *handler.Request
	// ctx ends with the context of the layer around the call until the response
	// commits, and from then on with the client's.
	ctx *exchange.Relay
	out capture

	adapter *Adapter        // set if the code is a middleware
	next    handler.Handler // where that middleware leads
	// The middleware's copy of the request's headers, and its entries as they were given.
	header http.Header
	given  exchange.Entries
	joined atomic.Pointer[joined]

	answered func()        // called at the commit, or else at the end
	done     chan struct{} // closed when the code has returned
	err      error         // how it failed, once done
}

type callKey struct{}

// callOf returns the innermost call that ctx derives from, or nil.
func callOf(ctx context.Context) *call {
	c, _ := ctx.Value(callKey{}).(*call)
	return c
}

// Call runs h for req, and returns what it writes.
func Call(h http.Handler, req *handler.Request) (handler.Response, error) {
	return (&call{req: req}).start(h)
}

func (c *call) exchange() *exchange.Exchange { return chain.ExchangeOf(c.req) }

// start runs h aside, and returns its response as soon as that is known.
func (c *call) start(h http.Handler) (handler.Response, error) {
	var known sync.WaitGroup
	known.Add(1)
	r := c.open(known.Done)
	c.exchange().Go(func() { c.run(h, r) })
	known.Wait()
	return c.Handle(c.req)
}

func (c *call) open(answered func()) *http.Request {
	c.answered, c.done = answered, make(chan struct{})
	c.ctx = exchange.NewRelay(context.WithValue(c.req.Context(), callKey{}, c), c.req.HTTP().Context())
	around, _ := aroundKey.Get(c.req)
	if c.out.call, c.out.around, c.out.header = c, around, around.Clone(); around == nil {
		c.out.header = http.Header{}
	}
	r := (*exchange.Request)(c.req).ForHTTP(c.ctx)
	if c.adapter != nil {
		c.header, c.given = r.Header, exchange.EntriesOf(r.Header)
	}
	return r
}

// Handle returns the response of a call that has answered.
func (c *call) Handle(*handler.Request) (res handler.Response, err error) {
	if committed := c.out.committed.Load(); committed != nil {
		c.exchange().Track(*committed) // the caller may drop it before any Link has seen it
		res, err = c.carryOver(handler.Response(*committed))
	} else if err = c.err; err == nil {
		res, err = c.carryOver(handler.Response(c.out.buffered()))
	}
	return res, err
}

func (c *call) run(h http.Handler, r *http.Request) {
	returned := false
	defer func() {
		if !returned {
			c.err = c.failure(recover())
		}
		(*exchange.Request)(c.req).WithHTTP(r).Leave()
		c.finish()
	}()
	h.ServeHTTP(&c.out, r)
	returned = true
}

func (c *call) finish() {
	status, dropped, short := c.out.end()
	c.ctx.Cancel()
	// A middleware that recovers from every panic has hidden the abort.
	if inner := c.joined.Load(); c.err == nil && inner != nil && (inner.aborted || inner.res.Status() == status) {
		c.err = inner.broken
	}
	if c.err == nil {
		c.err = short
	}
	if _, panicked := errors.AsType[*handler.PanicError](c.err); panicked && dropped {
		chain.LogFailure(c.exchange(), "panic after the response was dropped", c.err)
	}
	if close(c.done); c.out.committed.Load() == nil {
		c.answered()
	}
}

func (c *call) failure(v any) error {
	if err, ok := v.(error); ok && errors.Is(err, http.ErrAbortHandler) {
		if inner := c.joined.Load(); inner != nil && inner.broken != nil {
			return inner.broken
		}
		if c.out.committed.Load() != nil || c.ctx.Err() != nil {
			// Only this response fails: a layer may have given it up for another.
			return err
		}
	}
	return chain.Recovered(c.req, v)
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
	inner := c.joined.Load()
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

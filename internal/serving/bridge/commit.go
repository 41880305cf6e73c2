package bridge

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"maps"
	"net"
	"net/http"

	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/internal/httptext"
	"github.com/shallot/shallot/internal/serving/chain"
	"github.com/shallot/shallot/internal/serving/exchange"
)

func (c *capture) Flush() { _ = c.FlushError() }

func (c *capture) FlushError() error {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.setStatus(http.StatusOK)
	if c.status == http.StatusSwitchingProtocols && c.err == nil {
		return nil // the Hijack that follows sends it
	}
	return c.flush()
}

func (c *capture) flush() error {
	if err := c.stream(nil, true); err != nil {
		return err
	}
	return c.to.Flush()
}

// stream commits to a streamed response, unless it has.
func (c *capture) stream(pending []byte, live bool) error {
	if c.to != nil || c.err != nil {
		return c.err
	}
	if len(c.body) > 0 {
		pending = c.body
	}
	head := c.response(pending)
	if httptext.MediaType(handler.Response(head).Header("Content-Type")) == "text/event-stream" {
		c.endAtShutdown()
	}
	write := func(ctx context.Context, w exchange.FlushWriter) error { return c.lend(ctx, w) }
	c.to, _ = c.commit(head, &exchange.Stream{Write: write, Trailer: c.trailers, Live: live, Adapted: true}).(exchange.FlushWriter)
	if c.err == nil && len(c.body) > 0 {
		_, c.err = c.to.Write(c.body)
	}
	c.body = nil
	return c.err
}

func (c *capture) endAtShutdown() {
	stop := context.AfterFunc(c.call.exchange().Route.Env.Draining, c.call.ctx.Cancel)
	c.call.ctx.AfterFunc(func() { stop() })
}

// commit sends head and body outward, and waits for body to lend its writer. If
// the response is dropped, it sets c.err.
func (c *capture) commit(head exchange.Response, body *exchange.Stream) (w io.Writer) {
	dropped := make(chan struct{})
	body.Close = func() {
		close(dropped)
		// Another router may reuse what it put in the request, as chi does, once we return.
		if c.call.ctx.Cancel(); c.call.exchange().Route.Foreign {
			<-c.call.done
		}
	}
	c.lent = make(chan io.Writer)
	c.call.ctx.Follow(c.call.req.Original().Context())
	c.committed.Store(new(head.Carrying(body)))
	c.call.answered()
	select {
	case w = <-c.lent:
	case <-dropped:
		c.err, c.dropped = exchange.ErrFinished, true
	}
	return w
}

// lend gives w to the handler that has committed, until it returns.
func (c *capture) lend(ctx context.Context, w io.Writer) error {
	select {
	case c.lent <- w:
	case <-c.call.done:
		return exchange.ErrFinished
	}
	defer context.AfterFunc(ctx, c.call.ctx.Cancel)()
	<-c.call.done
	return c.call.err
}

func (c *capture) Hijack() (net.Conn, *bufio.ReadWriter, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.err != nil {
		return nil, nil, c.err
	}
	if err := c.call.exchange().UseWriter(c.checkHijackable); err != nil {
		return nil, nil, err
	}
	if c.to != nil || len(c.body) > 0 {
		return c.hijackStream()
	}
	written := c.status
	c.setStatus(http.StatusSwitchingProtocols)
	upgrade := func(w http.ResponseWriter, r *http.Request) error { return c.lend(r.Context(), w) }
	w, sent := c.commit(c.response(nil), &exchange.Stream{Upgrade: upgrade}).(http.ResponseWriter)
	if !sent {
		return nil, nil, c.err
	}
	c.err = http.ErrHijacked
	if written != 0 {
		w.WriteHeader(written)
	}
	conn, rw, err := http.NewResponseController(w).Hijack()
	// A handler that writes its own 101 finds the outer layers' headers here.
	maps.Copy(c.header, w.Header())
	return conn, rw, err
}

func (c *capture) checkHijackable(client http.ResponseWriter) error {
	if _, ok := unwrapTo[http.Hijacker](client); !ok || c.call.req.HTTP().ProtoMajor > 1 {
		return http.ErrNotSupported
	}
	return nil
}

// hijackStream takes the connection once the response has begun, as a tunnel does.
func (c *capture) hijackStream() (net.Conn, *bufio.ReadWriter, error) {
	if err := c.flush(); err != nil {
		return nil, nil, err
	}
	to, ok := c.to.(*chain.BodyWriter)
	if !ok {
		return nil, nil, fmt.Errorf("a layer is transforming the body: %w", http.ErrNotSupported)
	}
	conn, rw, err := to.TakeConnection()
	if err == nil {
		c.err = http.ErrHijacked
		c.endAtShutdown()
	}
	return conn, rw, err
}

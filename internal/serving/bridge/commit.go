package bridge

import (
	"bufio"
	"context"
	"fmt"
	"maps"
	"net"
	"net/http"
	"strings"

	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/internal/serving/chain"
	"github.com/shallot/shallot/internal/serving/exchange"
)

func (c *capture) Flush() { _ = c.FlushError() }

func (c *capture) FlushError() error {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.setStatus(http.StatusOK)
	if c.head.status == http.StatusSwitchingProtocols && c.err == nil {
		return nil // the Hijack that follows sends it
	}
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
	if media, _, _ := strings.Cut(handler.Response(head).Header("Content-Type"), ";"); strings.EqualFold(strings.TrimSpace(media), "text/event-stream") {
		c.endAtShutdown()
	}
	c.to = commit(c, head, func(lend func(context.Context, exchange.FlushWriter) error) *exchange.Stream {
		return &exchange.Stream{Write: lend, Trailer: c.trailers, Live: live, Adapted: true}
	})
	if c.err == nil && len(c.body) > 0 {
		_, c.err = c.to.Write(c.body)
	}
	c.body = nil
	return c.err
}

func (c *capture) endAtShutdown() {
	if c.cleanup == nil {
		c.cleanup = context.AfterFunc(c.call.exchange().Route.Env.Draining, c.call.ctx.Cancel)
	}
}

// commit sends head outward, with a body that lends its writer to the waiting
// handler. It returns that writer, or sets c.err if the response is dropped.
func commit[W any](c *capture, head exchange.Response, body func(lend func(context.Context, W) error) *exchange.Stream) (w W) {
	call, lent, dropped := c.call, make(chan W), make(chan struct{})
	stream := body(func(ctx context.Context, w W) error {
		select {
		case lent <- w:
		case <-call.done:
			return exchange.ErrFinished
		}
		defer context.AfterFunc(ctx, call.ctx.Cancel)()
		<-call.done
		return call.err
	})
	stream.Close = func() {
		close(dropped)
		// Another router may reuse what it put in the request, as chi does, once we return.
		if call.ctx.Cancel(); call.exchange().Route.Foreign {
			<-call.done
		}
	}
	call.ctx.Follow(call.req.Original().Context())
	c.committed.Store(new(head.Carrying(stream)))
	call.answered()
	select {
	case w = <-lent:
	case <-dropped:
		c.err, c.dropped = exchange.ErrFinished, true
	}
	return w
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
	written := c.head.status
	c.setStatus(http.StatusSwitchingProtocols)
	w := commit(c, c.response(nil), func(lend func(context.Context, http.ResponseWriter) error) *exchange.Stream {
		return &exchange.Stream{Upgrade: func(w http.ResponseWriter, r *http.Request) error { return lend(r.Context(), w) }}
	})
	if c.err != nil {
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
	if err := c.stream(nil, true); err != nil {
		return nil, nil, err
	}
	to, ok := c.to.(*chain.BodyWriter)
	if !ok {
		return nil, nil, fmt.Errorf("a layer is transforming the body: %w", http.ErrNotSupported)
	}
	if err := to.Flush(); err != nil {
		return nil, nil, err
	}
	conn, rw, err := to.TakeConnection()
	if err == nil {
		c.err = http.ErrHijacked
		c.endAtShutdown()
	}
	return conn, rw, err
}

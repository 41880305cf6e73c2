package bridge

import (
	"bufio"
	"context"
	"fmt"
	"maps"
	"net"
	"net/http"
	"strings"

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

// stream commits to a streamed response, and waits until it is sent or dropped.
func (c *capture) stream(pending []byte, live bool) error {
	if c.to != nil || c.err != nil {
		return c.err
	}
	if len(c.body) > 0 {
		pending = c.body
	}
	h := newHandoff[exchange.FlushWriter](c.call)
	res := c.response(&exchange.Stream{Write: h.give, Close: h.drop, Trailer: c.trailers, Live: live, Adapted: true}, pending)
	if media, _, _ := strings.Cut(strings.Join(res.Values("Content-Type"), ";"), ";"); strings.EqualFold(strings.TrimSpace(media), "text/event-stream") {
		c.endAtShutdown()
	}
	c.commit(res)
	c.to, c.err = h.take()
	if c.dropped = c.err != nil; !c.dropped && len(c.body) > 0 {
		_, c.err = c.to.Write(c.body)
	}
	c.body = nil
	return c.err
}

func (c *capture) endAtShutdown() {
	if c.cleanup == nil {
		c.cleanup = context.AfterFunc(c.call.exchange().Route().Env.Draining, c.call.ctx.Cancel)
	}
}

func (c *capture) commit(res exchange.Response) {
	c.call.ctx.Follow(c.call.req.Original().Context())
	c.committed.Store(&res)
	c.call.answered()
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
	h := newHandoff[http.ResponseWriter](c.call)
	upgrade := func(w http.ResponseWriter, r *http.Request) error { return h.give(r.Context(), w) }
	c.commit(c.response(&exchange.Stream{Upgrade: upgrade, Close: h.drop}, nil))
	w, err := h.take()
	if c.err, c.dropped = err, err != nil; c.dropped {
		return nil, nil, err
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
	conn, rw, err := to.TakeConnection()
	if err == nil {
		c.err = http.ErrHijacked
		c.endAtShutdown()
	}
	return conn, rw, err
}

// handoff passes the real destination of a committed response to the handler
// that is waiting for it.
type handoff[W any] struct {
	call    *call
	to      chan W
	dropped chan struct{}
}

func newHandoff[W any](c *call) *handoff[W] {
	return &handoff[W]{call: c, to: make(chan W), dropped: make(chan struct{})}
}

// give lends w to the handler until it returns.
func (h *handoff[W]) give(ctx context.Context, w W) error {
	select {
	case h.to <- w:
	case <-h.call.done:
		return exchange.ErrFinished
	}
	defer context.AfterFunc(ctx, h.call.ctx.Cancel)()
	<-h.call.done
	return h.call.err
}

// drop tells the handler that no destination will come.
func (h *handoff[W]) drop() {
	close(h.dropped)
	h.call.ctx.Cancel()
	// Another router may reuse what it put in the request, as chi does, once we return.
	if h.call.exchange().Route().Foreign {
		<-h.call.done
	}
}

func (h *handoff[W]) take() (w W, err error) {
	select {
	case w = <-h.to:
		return w, nil
	case <-h.dropped:
		return w, exchange.ErrFinished
	}
}

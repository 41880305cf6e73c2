package chain

import (
	"bufio"
	"context"
	"fmt"
	"maps"
	"net"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/internal/serving/exchange"
)

// bufferLimit is the largest body that a net/http handler leaves buffered.
const bufferLimit = 64 << 10

// capture is the http.ResponseWriter of a call.
type capture struct {
	call   *call
	header http.Header
	around http.Header // what header began as

	mu        sync.Mutex // held while waiting for the destination, and while writing to it
	status    int
	sent      http.Header // header as it was when the status was written
	body      []byte
	size      int64
	dropped   bool
	committed atomic.Bool
	to        exchange.FlushWriter
	err       error // why nothing more can be written
	trailer   http.Header
	cleanup   func() bool
}

func (c *capture) open(call *call, around http.Header) {
	c.call, c.around = call, around
	if c.header = around.Clone(); c.header == nil {
		c.header = http.Header{}
	}
}

func (c *capture) Header() http.Header { return c.header }

func (c *capture) WriteHeader(status int) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if informational(status) && c.status == 0 && c.err == nil {
		ExchangeOf(c.call.req).Inform(status, c.header.Clone())
		return
	}
	c.setStatus(status)
}

func (c *capture) setStatus(status int) {
	if c.status == 0 {
		c.status, c.sent = status, c.header.Clone()
	}
}

func (c *capture) Write(p []byte) (int, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.setStatus(http.StatusOK)
	c.size += int64(len(p))
	switch {
	case c.err != nil:
		return 0, c.err
	case !allowsBody(c.status):
		return 0, http.ErrBodyNotAllowed
	case c.to == nil && len(c.body)+len(p) <= c.limit():
		c.body = append(c.body, p...)
		return len(p), nil
	}
	if err := c.stream(p, false); err != nil {
		return 0, err
	}
	return c.to.Write(p)
}

// limit lets a body that was in memory before it met a net/http middleware
// stay buffered, so that outer layers treat it the same at any size.
func (c *capture) limit() int {
	if inner := c.call.lastJoined(); inner != nil {
		return bufferLimit + len(inner.res.Body())
	}
	return bufferLimit
}

// begun reports whether the status has been written.
func (c *capture) begun() bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.status != 0
}

func (c *capture) Flush() { _ = c.FlushError() }

func (c *capture) FlushError() error {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.setStatus(http.StatusOK)
	if c.status == http.StatusSwitchingProtocols && c.err == nil {
		return nil // the Hijack that follows sends it
	}
	if err := c.stream(nil, true); err != nil {
		return err
	}
	return c.to.Flush()
}

// head returns the response so far. start is the start of the body, for sniffing.
func (c *capture) head(stream *exchange.Stream, text string, start []byte) handler.Response {
	c.setStatus(http.StatusOK)
	if _, typed := c.sent["Content-Type"]; !typed && len(start) > 0 && c.sent.Get("Content-Encoding") == "" {
		c.sent.Set("Content-Type", http.DetectContentType(start))
	}
	maps.DeleteFunc(c.sent, func(name string, _ []string) bool { return strings.HasPrefix(name, http.TrailerPrefix) })
	res := exchange.NewResponse(c.status, exchange.MediaNone, text)
	if stream != nil {
		res = res.WithStream(stream)
	}
	// Headers that were set around the call are there still, so only changes travel.
	changed := maps.Clone(c.sent)
	for name, values := range c.around {
		if now, kept := changed[name]; !kept {
			res = res.Edit(exchange.Delete, name, "")
		} else if name != "Content-Type" && slices.Equal(now, values) {
			delete(changed, name)
		}
	}
	return handler.Response(res.WithHeaders(changed))
}

// stream commits to a streamed response, and waits until it is sent or dropped.
func (c *capture) stream(pending []byte, live bool) error {
	if c.to != nil || c.err != nil {
		return c.err
	}
	if IsEventStream(c.sent.Get("Content-Type")) {
		c.endAtShutdown()
	}
	start := c.body
	if len(start) == 0 {
		start = pending
	}
	h := newHandoff[exchange.FlushWriter](c.call)
	c.commit(c.head(&exchange.Stream{
		Write:   h.give,
		Close:   h.drop,
		Trailer: c.trailers,
		Live:    live,
		Adapted: true,
	}, "", start))
	c.to, c.err = h.take()
	if c.dropped = c.err != nil; !c.dropped && len(c.body) > 0 {
		_, c.err = c.to.Write(c.body)
	}
	c.body = nil
	return c.err
}

func (c *capture) endAtShutdown() {
	if c.cleanup == nil {
		c.cleanup = context.AfterFunc(ExchangeOf(c.call.req).Route().Env.Draining, c.call.ctx.cancel)
	}
}

func (c *capture) trailers() http.Header {
	if !c.call.ended() {
		return nil // a layer sent another body in place of this one
	}
	return c.trailer
}

func (c *capture) commit(res handler.Response) {
	c.call.ctx.follow(ExchangeOf(c.call.req).First().HTTP().Context())
	c.committed.Store(true)
	c.call.ready <- res
}

func (c *capture) Hijack() (net.Conn, *bufio.ReadWriter, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.err != nil {
		return nil, nil, c.err
	}
	if err := ExchangeOf(c.call.req).UseWriter(c.checkHijackable); err != nil {
		return nil, nil, err
	}
	if c.to != nil || len(c.body) > 0 {
		return c.hijackStream()
	}
	written := c.status
	c.setStatus(http.StatusSwitchingProtocols)
	h := newHandoff[http.ResponseWriter](c.call)
	upgrade := func(w http.ResponseWriter, r *http.Request) {
		if err := h.give(r.Context(), w); err != nil {
			panic(relayed{err})
		}
	}
	c.commit(c.head(&exchange.Stream{Upgrade: http.HandlerFunc(upgrade), Close: h.drop}, "", nil))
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
	to, ok := c.to.(*bodyWriter)
	if !ok {
		return nil, nil, fmt.Errorf("a layer is transforming the body: %w", http.ErrNotSupported)
	}
	conn, rw, err := to.hijack()
	if err == nil {
		c.err = http.ErrHijacked
		c.endAtShutdown()
	}
	return conn, rw, err
}

func (c *capture) SetWriteDeadline(t time.Time) error {
	return ExchangeOf(c.call.req).SetWriteDeadline(t)
}

func (c *capture) SetReadDeadline(t time.Time) error {
	return ExchangeOf(c.call.req).Control(func(rc *http.ResponseController) error { return rc.SetReadDeadline(t) })
}

func (c *capture) EnableFullDuplex() error {
	return ExchangeOf(c.call.req).Control((*http.ResponseController).EnableFullDuplex)
}

// end closes the capture when the handler has returned, and collects trailers.
// short is the error of a body that fell short of its Content-Length.
func (c *capture) end() (status int, dropped bool, short error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.setStatus(http.StatusOK)
	declared, _ := strconv.ParseInt(c.sent.Get("Content-Length"), 10, 64)
	if c.err == nil && c.size < declared && allowsBody(c.status) && c.call.req.HTTP().Method != http.MethodHead {
		short = fmt.Errorf("a net/http handler wrote %d of the %d bytes that it declared", c.size, declared)
	}
	c.err = exchange.ErrFinished
	if c.cleanup != nil {
		c.cleanup()
	}
	c.trailer = http.Header{}
	for _, list := range c.sent["Trailer"] {
		for name := range strings.SplitSeq(list, ",") {
			name = http.CanonicalHeaderKey(strings.TrimSpace(name))
			if values := c.header[name]; len(values) > 0 {
				c.trailer[name] = values
			}
		}
	}
	for name, values := range c.header {
		if name, ok := strings.CutPrefix(name, http.TrailerPrefix); ok {
			c.trailer[http.CanonicalHeaderKey(name)] = values
		}
	}
	return c.status, c.dropped, short
}

// buffered returns the response of a handler that ended without a commit.
func (c *capture) buffered() handler.Response {
	if len(c.trailer) == 0 {
		return c.head(nil, exchange.Own(c.body), c.body)
	}
	// Only a stream can carry trailers.
	return c.head(&exchange.Stream{
		Trailer: c.trailers,
		Adapted: true,
		Write: func(_ context.Context, w exchange.FlushWriter) error {
			_, err := w.Write(c.body)
			return err
		},
	}, "", c.body)
}

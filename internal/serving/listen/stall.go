package listen

import (
	"context"
	"errors"
	"io"
	"net"
	"net/http"
	"sync"
	"sync/atomic"
	"time"
)

// A connection sees by itself that a write has stalled. What only a request can
// tell is here: whether a read is for a body, and whether one HTTP/2 stream has stalled.

type connKey struct{}

func rememberConn(ctx context.Context, conn net.Conn) context.Context {
	if c := stallConnOf(conn); c != nil {
		return context.WithValue(ctx, connKey{}, c)
	}
	return ctx
}

// noteStall learns that net/http has finished with a request.
func noteStall(conn net.Conn, state http.ConnState) {
	if c := stallConnOf(conn); c != nil {
		c.hijacked.Store(state == http.StateHijacked)
		if w := c.leftover.Swap(nil); w != nil {
			w.close()
		}
	}
}

// endingStalls holds h's requests to their connections' stall timeout.
func endingStalls(h http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.ProtoMajor == 1 && r.ContentLength == 0 {
			h.ServeHTTP(w, r)
			return
		}
		switch c, _ := r.Context().Value(connKey{}).(*stallConn); {
		case c == nil:
			h.ServeHTTP(w, r)
		case r.ProtoMajor == 1:
			serveHTTP1(h, w, r, c)
		default:
			serveHTTP2(h, w, r, c.timeout)
		}
	})
}

// serveHTTP1 also watches writes and the request's end, since that is where
// net/http reads what is left of the body.
func serveHTTP1(h http.Handler, w http.ResponseWriter, r *http.Request, c *stallConn) {
	body := &watchedBody{ReadCloser: r.Body, watch: watch{timeout: c.timeout, quiet: c.received.ago, cut: c.stopReading}}
	out := &watchedWriter{ResponseWriter: w, unless: &body.ended, watch: watch{timeout: c.timeout, quiet: c.quiet, cut: c.stopReading}}
	defer func() {
		if body.close(); !body.ended.Load() && !c.hijacked.Load() {
			c.leftover.Store(&out.watch)
			out.start()
		}
	}()
	h.ServeHTTP(out, withBody(r, body))
}

func serveHTTP2(h http.Handler, w http.ResponseWriter, r *http.Request, timeout time.Duration) {
	control := http.NewResponseController(w)
	out := &watchedWriter{ResponseWriter: w, watch: watch{timeout: timeout, cut: func() { _ = control.SetWriteDeadline(epoch) }}}
	defer func() {
		out.close()
		_ = control.SetWriteDeadline(time.Now().Add(timeout)) // for what is still buffered
	}()
	if r.ContentLength != 0 {
		body := &watchedBody{ReadCloser: r.Body, watch: watch{timeout: timeout, cut: func() { _ = control.SetReadDeadline(epoch) }}}
		defer body.close()
		r = withBody(r, body)
	}
	h.ServeHTTP(out, r)
}

// withBody returns a copy, since net/http looks for its own body in r.
func withBody(r *http.Request, body io.ReadCloser) *http.Request {
	r = new(*r)
	r.Body = body
	return r
}

// watch cuts a wait that lasts for its timeout.
type watch struct {
	timeout time.Duration
	quiet   func() time.Duration // since bytes last moved; nil if only the wait's end tells
	cut     func()

	mu     sync.Mutex
	timer  *time.Timer
	since  time.Time // zero unless something waits
	closed bool
	fired  bool
}

func (w *watch) start() {
	w.mu.Lock()
	defer w.mu.Unlock()
	switch w.since = time.Now(); {
	case w.closed:
	case w.timer == nil:
		w.timer = time.AfterFunc(w.timeout, w.look)
	default:
		w.timer.Reset(w.timeout)
	}
}

// stop ends a wait that had the result err, and says so if it was cut.
func (w *watch) stop(err error) error {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.since = (time.Time{}); w.timer != nil {
		w.timer.Stop()
	}
	if w.fired && err != nil && !errors.Is(err, io.EOF) {
		return errStalled
	}
	return err
}

// close is for when cut may no longer be called.
func (w *watch) close() {
	_ = w.stop(nil)
	w.mu.Lock()
	defer w.mu.Unlock()
	w.closed = true
}

func (w *watch) look() {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.closed || w.since.IsZero() {
		return
	}
	waited := time.Since(w.since)
	if w.quiet != nil {
		waited = min(waited, w.quiet())
	}
	if w.fired = waited >= w.timeout; w.fired {
		w.cut()
	} else {
		w.timer.Reset(w.timeout - waited)
	}
}

type watchedBody struct {
	io.ReadCloser
	watch
	pause atomic.Bool
	ended atomic.Bool
}

// AllowPause lets the next read wait for as long as the client likes, as it may
// between the messages of an RPC stream.
func (b *watchedBody) AllowPause() { b.pause.Store(true) }

func (b *watchedBody) Read(p []byte) (int, error) {
	if !b.pause.Swap(false) {
		b.start()
	}
	n, err := b.ReadCloser.Read(p)
	if errors.Is(err, io.EOF) {
		b.ended.Store(true)
	}
	return n, b.stop(err)
}

// Close is watched too, since over HTTP/1 it reads the rest.
func (b *watchedBody) Close() error {
	b.start()
	return b.stop(b.ReadCloser.Close())
}

// piece is HTTP/2's usual frame. A stream shows that it moves by taking one.
const piece = 16 << 10

type watchedWriter struct {
	http.ResponseWriter
	watch
	unless *atomic.Bool // set once there is nothing to watch for; may be nil
}

func (w *watchedWriter) Unwrap() http.ResponseWriter { return w.ResponseWriter }

func (w *watchedWriter) Write(p []byte) (done int, err error) {
	if w.unless != nil && w.unless.Load() {
		return w.ResponseWriter.Write(p)
	}
	for {
		w.start()
		n, err := w.ResponseWriter.Write(p[done:min(done+piece, len(p))])
		if done, err = done+n, w.stop(err); err != nil || done == len(p) {
			return done, err
		}
	}
}

func (w *watchedWriter) FlushError() error {
	w.start()
	return w.stop(http.NewResponseController(w.ResponseWriter).Flush())
}

package handler

import (
	"context"
	"errors"
	"io"
	"net/http"
	"sync/atomic"

	"github.com/shallot/shallot/internal/serving/exchange"
)

// StreamWriter takes a streamed body. Writes may be held until Flush. It must
// not be used concurrently, or after the stream's function has returned.
type StreamWriter interface {
	io.Writer
	Flush() error
}

// StreamFunc produces a body after the outermost layer has returned. ctx is
// cancelled when the client leaves. An error or a panic aborts the connection,
// so that the client can't take the body for complete.
type StreamFunc func(ctx context.Context, w StreamWriter) error

// Stream returns a response whose headers go out at once, and whose body write
// produces. write is not called for HEAD, or if a layer drops the response.
//
// Shutdown waits for a stream. One that has no end of its own should watch
// [Request.ShuttingDown].
func Stream(status int, contentType string, write StreamFunc) Response {
	return Bytes(status, contentType, nil).withStream(&exchange.Stream{Live: true}, write)
}

// Reader returns a response that streams body, once. If body is an [io.Closer]
// it is closed when the request ends, whether or not it was sent.
func Reader(status int, contentType string, body io.Reader) Response {
	write := once(func(_ context.Context, w StreamWriter) error {
		_, err := io.Copy(flushEach{w}, body)
		return err
	})
	return Bytes(status, contentType, nil).withStream(&exchange.Stream{Live: true, Close: closerOf(body)}, write)
}

// Upgrade returns a 101 response that hands the connection to h, a WebSocket
// handler for instance, after the outermost layer has returned. h finds the
// response's headers already set, and writes the status itself. Its request's
// context is cancelled when the server starts to shut down.
func Upgrade(h http.Handler) Response {
	upgrade := func(w http.ResponseWriter, r *http.Request) error {
		h.ServeHTTP(w, r)
		return nil
	}
	return Response(Empty(http.StatusSwitchingProtocols).wire().WithStream(&exchange.Stream{Upgrade: upgrade}))
}

// WithStream returns a copy of r whose body write produces. To transform a
// body, call r.WriteBody from write. Trailers are kept.
func (r Response) WithStream(write StreamFunc) Response {
	s := &exchange.Stream{Live: true}
	if old := r.wire().Stream(); old != nil {
		s.Live, s.Trailer = old.Live, old.Trailer
	}
	return r.withStream(s, write)
}

func (r Response) withStream(s *exchange.Stream, write StreamFunc) Response {
	s.Write = func(ctx context.Context, w exchange.FlushWriter) error { return write(ctx, w) }
	return Response(r.wire().WithStream(s))
}

// WriteBody writes a buffered or streamed body to w. It may consume a stream.
func (r Response) WriteBody(ctx context.Context, w StreamWriter) error {
	switch r.Kind() {
	case Streamed:
		return r.wire().Stream().Write(ctx, w)
	case Upgraded:
		return errors.New("an upgrade has no body to write")
	default:
		_, err := io.WriteString(w, r.Body())
		return err
	}
}

func once(write StreamFunc) StreamFunc {
	var used atomic.Bool
	return func(ctx context.Context, w StreamWriter) error {
		if used.Swap(true) {
			return errors.New("a streamed body can be written only once")
		}
		return write(ctx, w)
	}
}

func closerOf(body io.Reader) func() {
	if c, ok := body.(io.Closer); ok {
		return func() { _ = c.Close() }
	}
	return nil
}

// flushEach passes on what a slow reader gives as soon as it gives it.
type flushEach struct{ w StreamWriter }

func (f flushEach) Write(p []byte) (int, error) {
	n, err := f.w.Write(p)
	if err != nil {
		return n, err
	}
	return n, f.w.Flush()
}

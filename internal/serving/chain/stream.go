package chain

import (
	"context"
	"errors"
	"io"
	"io/fs"
	"net"
	"net/http"
	"os"
	"sync"
	"time"

	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/internal/serving/exchange"
)

// stream sends a body that is produced on the way, or an upgrade.
type stream struct {
	Output
	status   int
	size     int64
	failed   bool // a write went wrong, so the fault isn't the body's
	hijacked net.Conn
}

func (s *stream) send(status int, body *exchange.Stream) (err error) {
	// A stream has the innermost layer's values, but outlives that layer's context.
	req := s.Exchange.Last()
	ctx, cancel := context.WithCancel(context.WithoutCancel(req.Context()))
	defer cancel()
	defer context.AfterFunc(s.Request.Context(), cancel)()
	defer func() {
		req.Leave()
		if v := recover(); v != nil {
			err = Recovered((*handler.Request)(req), v)
		}
		if err != nil {
			s.broken(err)
		}
	}()
	if body.Upgrade == nil {
		return s.write(ctx, status, body)
	}
	defer context.AfterFunc(s.Exchange.Route().Env.Draining, cancel)()
	r := req.ForHTTP(ctx)
	defer req.WithHTTP(r).Leave()
	if err = body.Upgrade(upgradeWriter{s}, r); s.status == 0 {
		s.status = http.StatusOK
	}
	return err
}

// broken reports a body that failed through no fault of the client's.
func (s *stream) broken(err error) {
	if s.hijacked != nil {
		_ = s.hijacked.Close() // net/http no longer would
	}
	if s.Client && !s.failed && s.Request.Context().Err() == nil && !errors.Is(err, http.ErrAbortHandler) {
		LogFailure(s.Exchange, "response aborted", err)
	}
}

func (s *stream) write(ctx context.Context, status int, body *exchange.Stream) error {
	if s.Client && !body.Adapted && status < http.StatusMultipleChoices && awaitsContinue(s.Request) {
		s.Writer.WriteHeader(http.StatusContinue)
	}
	s.status = status
	s.Writer.WriteHeader(status)
	if s.Request.Method == http.MethodHead || !AllowsBody(status) {
		return nil
	}
	duplex := s.Client && startDuplex(s.Writer, s.Request)
	w := &BodyWriter{stream: s}
	defer w.close()
	if body.Live {
		if server, _ := s.Request.Context().Value(http.ServerContextKey).(*http.Server); s.Client && server != nil {
			w.timeout = server.WriteTimeout
		}
		if err := w.Flush(); err != nil {
			return err
		}
	}
	err := exchange.Usable(body.Write(ctx, w))
	if w.close(); err != nil || s.hijacked != nil {
		return err
	}
	if duplex {
		endDuplex(s.Writer, s.Request)
	}
	if body.Trailer != nil {
		if trailer := body.Trailer(); len(trailer) > 0 {
			// Flushing forces chunked framing, without which trailers are lost.
			err := s.Flush()
			for name, values := range trailer {
				s.Header[http.TrailerPrefix+name] = values
			}
			return err
		}
	}
	if s.flushesEarly() {
		_ = s.Flush() // the body is whole, so a client that has left by now is no failure of it
	}
	return nil
}

func (s *stream) Write(p []byte) (int, error) {
	n, err := s.Writer.Write(p)
	s.size, s.failed = s.size+int64(n), s.failed || err != nil
	return n, err
}

func (s *stream) Flush() error {
	err := s.flush()
	s.failed = s.failed || err != nil
	return err
}

// BodyWriter is what a stream's function writes to. It is cut off when the stream
// ends, since net/http then gives its buffers to other requests.
type BodyWriter struct {
	// timeout is the server's write timeout, applied to each write and not to the
	// whole stream. No deadline stands in between, where HTTP/2 would act on it.
	timeout time.Duration

	mu     sync.Mutex
	stream *stream // nil once closed
}

func (b *BodyWriter) use(fn func(*stream) error) error {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.stream == nil {
		return exchange.ErrFinished
	}
	if b.timeout > 0 {
		b.stream.Exchange.MoveWriteDeadline(time.Now().Add(b.timeout))
		defer b.stream.Exchange.MoveWriteDeadline(time.Time{})
	}
	return fn(b.stream)
}

func (b *BodyWriter) Write(p []byte) (n int, err error) {
	err = b.use(func(s *stream) error {
		n, err = s.Write(p)
		return err
	})
	return n, err
}

// Flush sends what has been written.
func (b *BodyWriter) Flush() error { return b.use((*stream).Flush) }

// ReadFrom lets a file reach the socket by sendfile.
func (b *BodyWriter) ReadFrom(r io.Reader) (n int64, err error) {
	if limited, ok := r.(*io.LimitedReader); !ok || b.timeout > 0 || !isFile(limited.R) {
		return io.Copy(struct{ io.Writer }{b}, r)
	}
	err = b.use(func(s *stream) error {
		n, err = io.Copy(s.Writer, r)
		_, unreadable := errors.AsType[*fs.PathError](err)
		s.size, s.failed = s.size+n, s.failed || err != nil && !unreadable
		return err
	})
	return n, err
}

func isFile(r io.Reader) bool {
	_, ok := r.(*os.File)
	return ok
}

func (b *BodyWriter) close() {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.stream != nil && b.stream.hijacked == nil && b.timeout > 0 {
		b.stream.Exchange.MoveWriteDeadline(time.Now().Add(b.timeout)) // for the end of the body
	}
	b.stream = nil
}

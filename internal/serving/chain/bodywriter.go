package chain

import (
	"errors"
	"io"
	"io/fs"
	"net"
	"os"
	"sync"
	"time"

	"github.com/shallot/shallot/internal/serving/exchange"
)

// BodyWriter is what a stream's function writes to. It is cut off when the stream
// ends, since net/http then gives its buffers to other requests.
type BodyWriter struct {
	out Output
	// timeout is the server's write timeout, applied to each write and not to the
	// whole stream. No deadline stands in between, where HTTP/2 would act on it.
	timeout time.Duration

	mu       sync.Mutex
	status   int
	size     int64
	failed   bool // a write went wrong, so the fault isn't the body's
	hijacked net.Conn
	closed   bool
}

// use is the one way to the writer. fn returns how many bytes it has sent.
func (s *BodyWriter) use(fn func() (int64, error)) (int64, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.closed {
		return 0, exchange.ErrFinished
	}
	if s.timeout > 0 {
		_ = s.out.Exchange.SetWriteDeadline(time.Now().Add(s.timeout), false)
		defer func() { _ = s.out.Exchange.SetWriteDeadline(time.Time{}, false) }()
	}
	n, err := fn()
	_, unreadable := errors.AsType[*fs.PathError](err)
	s.size, s.failed = s.size+n, s.failed || err != nil && !unreadable
	return n, err
}

func (s *BodyWriter) Write(p []byte) (int, error) {
	n, err := s.use(func() (int64, error) {
		n, err := s.out.Writer.Write(p)
		return int64(n), err
	})
	return int(n), err
}

// Flush sends what has been written.
func (s *BodyWriter) Flush() error {
	_, err := s.use(func() (int64, error) { return 0, s.out.flush() })
	return err
}

// ReadFrom lets a file reach the socket by sendfile.
func (s *BodyWriter) ReadFrom(r io.Reader) (int64, error) {
	if limited, ok := r.(*io.LimitedReader); ok && s.timeout <= 0 {
		if _, ok := limited.R.(*os.File); ok {
			return s.use(func() (int64, error) { return io.Copy(s.out.Writer, r) })
		}
	}
	return io.Copy(struct{ io.Writer }{s}, r)
}

func (s *BodyWriter) close() {
	s.mu.Lock()
	defer s.mu.Unlock()
	if !s.closed && s.hijacked == nil && s.timeout > 0 {
		_ = s.out.Exchange.SetWriteDeadline(time.Now().Add(s.timeout), false) // for the end of the body
	}
	s.closed = true
}

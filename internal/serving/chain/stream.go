package chain

import (
	"bufio"
	"context"
	"errors"
	"io"
	"io/fs"
	"net"
	"net/http"
	"os"
	"strings"
	"sync"
	"time"

	"github.com/shallot/shallot/internal/serving/exchange"
)

func (o *output) writeStream(ctx context.Context, status int, stream *exchange.Stream) error {
	o.status = status
	if o.behind == nil && !stream.Adapted && status < http.StatusMultipleChoices && awaitsContinue(o.r) {
		o.w.WriteHeader(http.StatusContinue)
	}
	o.w.WriteHeader(status)
	if o.r.Method == http.MethodHead || !allowsBody(status) {
		return nil
	}
	endUpload := func() {}
	if o.behind == nil {
		endUpload = duplex(o.w, o.r)
	}
	w := &bodyWriter{out: o}
	defer w.close()
	if stream.Live {
		if server, _ := o.r.Context().Value(http.ServerContextKey).(*http.Server); o.behind == nil && server != nil {
			w.timeout = server.WriteTimeout
		}
		if err := w.Flush(); err != nil {
			return err
		}
	}
	err := exchange.Usable(stream.Write(ctx, w))
	if w.close(); err != nil || o.hijacked != nil {
		return err
	}
	endUpload()
	if stream.Trailer != nil {
		if trailer := stream.Trailer(); len(trailer) > 0 {
			// Flushing forces chunked framing, without which trailers are lost.
			err := o.Flush()
			for name, values := range trailer {
				o.w.Header()[http.TrailerPrefix+name] = values
			}
			return err
		}
	}
	// The body is whole, so a client that has left by now is no failure of it.
	_ = o.flushIfObserved()
	return nil
}

func (o *output) Write(p []byte) (int, error) {
	n, err := o.w.Write(p)
	o.size += int64(n)
	o.failed = o.failed || err != nil
	return n, err
}

func (o *output) Flush() error {
	err := http.NewResponseController(o.w).Flush()
	if o.mayReachBehind(err) {
		err = o.behind.FlushError()
	}
	if errors.Is(err, http.ErrNotSupported) {
		return nil
	}
	o.failed = o.failed || err != nil
	return err
}

// mayReachBehind reports whether err comes from a wrapper that merely forgot a
// method. One that holds the status back is buffering on purpose.
func (o *output) mayReachBehind(err error) bool {
	return errors.Is(err, http.ErrNotSupported) && o.behind != nil && o.behind.begun()
}

// bodyWriter is what a stream writes to. It is cut off when the stream ends,
// since net/http then gives its buffers to other requests.
type bodyWriter struct {
	// timeout is the server's write timeout, applied to each write and not to the
	// whole stream. No deadline stands in between, where HTTP/2 would act on it.
	timeout time.Duration

	mu  sync.Mutex
	out *output // nil once closed
}

func (b *bodyWriter) use(fn func(*output) error) error {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.out == nil {
		return exchange.ErrFinished
	}
	if b.timeout > 0 {
		b.out.x.MoveWriteDeadline(time.Now().Add(b.timeout))
		defer b.out.x.MoveWriteDeadline(time.Time{})
	}
	return fn(b.out)
}

func (b *bodyWriter) Write(p []byte) (n int, err error) {
	err = b.use(func(o *output) error {
		n, err = o.Write(p)
		return err
	})
	return n, err
}

func (b *bodyWriter) Flush() error { return b.use((*output).Flush) }

// ReadFrom lets a file reach the socket by sendfile.
func (b *bodyWriter) ReadFrom(r io.Reader) (n int64, err error) {
	if limited, ok := r.(*io.LimitedReader); !ok || b.timeout > 0 || !isFile(limited.R) {
		return io.Copy(struct{ io.Writer }{b}, r)
	}
	err = b.use(func(o *output) error {
		n, err = io.Copy(o.w, r)
		_, unreadable := errors.AsType[*fs.PathError](err)
		o.size, o.failed = o.size+n, o.failed || err != nil && !unreadable
		return err
	})
	return n, err
}

func isFile(r io.Reader) bool {
	_, ok := r.(*os.File)
	return ok
}

func (b *bodyWriter) hijack() (conn net.Conn, rw *bufio.ReadWriter, err error) {
	err = b.use(func(o *output) error {
		if err = o.Flush(); err == nil {
			conn, rw, err = o.hijack()
		}
		return err
	})
	return conn, rw, err
}

func (b *bodyWriter) close() {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.out != nil && b.out.hijacked == nil && b.timeout > 0 {
		b.out.x.MoveWriteDeadline(time.Now().Add(b.timeout)) // for the end of the body
	}
	b.out = nil
}

// IsEventStream reports whether a Content-Type is that of server-sent events.
func IsEventStream(contentType string) bool {
	media, _, _ := strings.Cut(contentType, ";")
	return strings.EqualFold(strings.TrimSpace(media), "text/event-stream")
}

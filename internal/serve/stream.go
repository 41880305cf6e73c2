package serve

import (
	"context"
	"errors"
	"io"
	"net/http"
	"time"

	"github.com/shallot/shallot/internal/wire"
)

func (o *output) writeStream(ctx context.Context, status int, stream *wire.Stream) error {
	o.status = status
	o.w.WriteHeader(status)
	if o.r.Method == http.MethodHead || !allowsBody(status) {
		return nil
	}
	var w wire.FlushWriter = o
	if stream.Live {
		server, _ := o.r.Context().Value(http.ServerContextKey).(*http.Server)
		if o.toClient && server != nil && server.WriteTimeout > 0 {
			w = pacedWriter{o, server.WriteTimeout}
			defer func() { o.x.MoveWriteDeadline(time.Now().Add(server.WriteTimeout)) }()
		}
		if err := w.Flush(); err != nil {
			return err
		}
	}
	if err := stream.Write(ctx, w); err != nil {
		return err
	}
	if stream.Trailer != nil {
		if trailer := stream.Trailer(); len(trailer) > 0 {
			// Flushing forces chunked framing, without which trailers are lost.
			err := w.Flush()
			for name, values := range trailer {
				o.w.Header()[http.TrailerPrefix+name] = values
			}
			return err
		}
	}
	return nil
}

func (o *output) Write(p []byte) (int, error) {
	n, err := o.w.Write(p)
	o.size += int64(n)
	o.failed = o.failed || err != nil
	return n, err
}

// ReadFrom lets a file reach the socket by sendfile.
func (o *output) ReadFrom(r io.Reader) (int64, error) {
	n, err := io.Copy(o.w, r)
	o.size += n
	return n, err
}

func (o *output) Flush() error {
	err := http.NewResponseController(o.w).Flush()
	if errors.Is(err, http.ErrNotSupported) {
		return nil
	}
	o.failed = o.failed || err != nil
	return err
}

// pacedWriter applies the server's write timeout to each write, not to the
// whole stream. No deadline stands in between, where HTTP/2 would act on it.
type pacedWriter struct {
	out     *output
	timeout time.Duration
}

func (p pacedWriter) Write(b []byte) (int, error) {
	defer p.pace()()
	return p.out.Write(b)
}

func (p pacedWriter) Flush() error {
	defer p.pace()()
	return p.out.Flush()
}

func (p pacedWriter) pace() (stop func()) {
	p.out.x.MoveWriteDeadline(time.Now().Add(p.timeout))
	return func() { p.out.x.MoveWriteDeadline(time.Time{}) }
}

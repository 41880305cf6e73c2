package proxy

import (
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"net/http"
	"os"
	"sync"
	"sync/atomic"
	"time"
)

var errStalled = fmt.Errorf("the upstream stopped reading the request's body: %w", os.ErrDeadlineExceeded)

// upload is a request's body on its way to the upstream. It goes through a pipe,
// because the transport ends a trip by closing the body and waiting for its Read
// to return, and a Read from a silent client doesn't.
type upload struct {
	*io.PipeReader
	pipe    *io.PipeWriter
	in      *http.Request
	trailer http.Header // the upstream's request's
	timeout time.Duration
	ctx     context.Context // the trip's
	cancel  context.CancelCauseFunc
	start   sync.Once
	pumped  chan struct{} // closed when nothing reads the client's body any more

	answered atomic.Bool // the response has begun
	whole    atomic.Bool // the client's body has been read to its end
	err      atomic.Pointer[error]
}

func newUpload(ctx context.Context, cancel context.CancelCauseFunc, in *http.Request, timeout time.Duration) *upload {
	u := &upload{in: in, timeout: timeout, ctx: ctx, cancel: cancel, pumped: make(chan struct{})}
	u.PipeReader, u.pipe = io.Pipe()
	context.AfterFunc(ctx, func() { _ = u.pipe.CloseWithError(context.Cause(ctx)) })
	return u
}

// attach makes u the body of out, whose headers are final.
func (u *upload) attach(out *http.Request) {
	// Some upstreams read trailers as headers, so none may stand in for one.
	maps.DeleteFunc(out.Trailer, func(name string, _ []string) bool { return out.Header[name] != nil || isForwarding(name) })
	if out.Body, u.trailer = u, out.Trailer; len(out.Trailer) > 0 {
		out.ContentLength, out.TransferEncoding = -1, []string{"chunked"}
	}
}

// Read starts on the client's body only when asked, as Expect: 100-continue needs.
func (u *upload) Read(p []byte) (int, error) {
	u.start.Do(func() { go u.pump() })
	n, err := u.PipeReader.Read(p)
	if errors.Is(err, io.EOF) {
		for name := range u.trailer {
			u.trailer[name] = u.in.Trailer[name]
		}
	}
	return n, err
}

// pump fills the pipe. The upstream's time runs only while the client isn't
// being waited for, and until the response begins.
func (u *upload) pump() {
	defer close(u.pumped)
	buffer := copyBuffers.Get()
	defer copyBuffers.Put(buffer)
	stall := time.AfterFunc(u.timeout, func() {
		if !u.answered.Load() {
			u.cancel(errStalled)
		}
	})
	// The last piece may stall too, so the timer outlives the pump.
	defer func() { context.AfterFunc(u.ctx, func() { stall.Stop() }) }()
	for {
		stall.Stop()
		n, err := u.read(buffer)
		stall.Reset(u.timeout)
		if n > 0 {
			if _, closed := u.pipe.Write(buffer[:n]); closed != nil {
				return
			}
		}
		if err != nil {
			_ = u.pipe.CloseWithError(err)
			return
		}
	}
}

// read notes how the client's body ends.
func (u *upload) read(p []byte) (int, error) {
	n, err := u.in.Body.Read(p)
	switch {
	case errors.Is(err, io.EOF):
		u.whole.Store(true)
	case err != nil && !errors.Is(err, http.ErrBodyReadAfterClose):
		u.err.Store(new(err))
	}
	return n, err
}

// failure returns why the client's body couldn't be read, or nil. net/http ends
// the client's context just before a failed Read returns, so it then waits for that.
func (u *upload) failure(client context.Context) error {
	if u == nil {
		return nil
	}
	if client.Err() != nil {
		u.start.Do(func() { close(u.pumped) })
		select {
		case <-u.pumped:
		case <-time.After(time.Second): // something else ended the context
		}
	}
	if err := u.err.Load(); err != nil {
		return *err
	}
	return nil
}

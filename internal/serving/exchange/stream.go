package exchange

import (
	"context"
	"io"
	"net/http"
	"sync/atomic"
)

// Stream is a body that is produced while it is sent.
type Stream struct {
	Write   func(ctx context.Context, w FlushWriter) error
	Upgrade func(w http.ResponseWriter, r *http.Request) error // set instead of Write
	Close   func()
	Trailer func() http.Header
	// Live streams send their headers at once, and get the write timeout anew
	// for each write.
	Live bool
	// Adapted streams come from net/http code, which has had its chance to ask
	// for the request's body.
	Adapted bool

	tracked atomic.Bool
}

// FlushWriter is where a Stream writes.
type FlushWriter interface {
	io.Writer
	Flush() error
}

// Track makes sure that every stream r has held is closed with the exchange.
func (x *Exchange) Track(r Response) {
	for e := r.edits; e != nil; e = e.prev {
		if s := e.body.stream; s != nil && s.Close != nil && !s.tracked.Swap(true) {
			x.Defer(s.Close)
		}
	}
}

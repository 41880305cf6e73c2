package rpc

import (
	"context"
	"io"
	"net/http"
	"runtime"
	"sync"
	"time"
	"weak"
)

// grpc-go's ServeHTTP reads a request's body as fast as it comes, and queues each
// buffer that it has read into until the procedure receives from it. It doesn't say
// when that is. But a buffer that it reads into again, or that the collector has
// taken, is no longer in the queue.

const (
	maxBacklog = 512 // buffers, which are 16 KiB each
	// A stream that waits forces collections, which get this share of the time at most.
	collectorShare = 10
	shortestPause  = 5 * time.Millisecond
	longestPause   = time.Second
)

// Paced keeps a client from getting far ahead of the procedures of a *grpc.Server.
func Paced(server http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.Body != nil {
			b := &backlog{ReadCloser: r.Body, queued: map[buffer]bool{}}
			b.ctx, b.cancel = context.WithCancel(r.Context())
			defer b.release(func(buffer) bool { return true })
			defer b.cancel()
			r.Body = b
		}
		server.ServeHTTP(w, r)
	})
}

type buffer = weak.Pointer[byte]

// buffers is shared, as grpc-go's pool is: what one stream has finished with, another may get.
var buffers = struct {
	sync.Mutex
	queuedBy map[buffer]*backlog
}{queuedBy: map[buffer]*backlog{}}

type backlog struct {
	io.ReadCloser
	ctx    context.Context
	cancel context.CancelFunc

	frames frames
	whole  bool            // the last read ended a message, so the procedure has something to receive
	queued map[buffer]bool // guarded by buffers
}

// Read fills p until a message is whole, so that small frames can't each take a buffer.
func (b *backlog) Read(p []byte) (n int, err error) {
	if len(p) == 0 {
		return 0, nil
	}
	if b.take(weak.Make(&p[0])) > maxBacklog && b.whole {
		if err := b.await(); err != nil {
			return 0, err
		}
	}
	for b.whole = false; n < len(p) && err == nil && !b.whole; {
		var more int
		more, err = b.ReadCloser.Read(p[n:])
		for end := n + more; n < end; b.whole = b.whole || b.frames.between() {
			size, _ := b.frames.next(p[n:end])
			n += size
		}
	}
	return n, err
}

func (b *backlog) Close() error {
	b.cancel()
	return b.ReadCloser.Close()
}

// take notes that p joins b's queue, and returns its length.
func (b *backlog) take(p buffer) int {
	buffers.Lock()
	defer buffers.Unlock()
	if last := buffers.queuedBy[p]; last != nil {
		delete(last.queued, p)
	}
	buffers.queuedBy[p], b.queued[p] = b, true
	return len(b.queued)
}

// release forgets the buffers that are gone, and returns how many are left.
func (b *backlog) release(gone func(buffer) bool) int {
	buffers.Lock()
	defer buffers.Unlock()
	for p := range b.queued {
		if gone(p) {
			delete(b.queued, p)
			delete(buffers.queuedBy, p)
		}
	}
	return len(b.queued)
}

// await waits until the procedure has received some of the queue.
func (b *backlog) await() error {
	for pause := shortestPause; b.release(func(p buffer) bool { return p.Value() == nil }) > maxBacklog*3/4; pause = min(pause*2, longestPause) {
		select {
		case <-b.ctx.Done():
			return b.ctx.Err()
		case <-time.After(pause):
			collect()
		}
	}
	return nil
}

var collector struct {
	sync.Mutex
	next time.Time
}

func collect() {
	collector.Lock()
	defer collector.Unlock()
	if start := time.Now(); start.After(collector.next) {
		runtime.GC() // a sync.Pool lets go only at the second
		runtime.GC()
		collector.next = start.Add(collectorShare * time.Since(start))
	}
}

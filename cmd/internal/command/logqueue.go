package command

import (
	"bytes"
	"context"
	"io"
	"sync"
	"sync/atomic"
	"time"
)

const (
	// The queue's bounds. Request lines leave room for the others.
	requestRoom = 4 << 20
	logRoom     = 5 << 20

	// A sink that has taken nothing for stallTime is stalled, and no longer waited for.
	stallTime = time.Second
	// A line that may be the process's last waits to be written: for urgentTime at
	// most, and while no write takes longer than briskTime.
	urgentTime = 5 * time.Second
	briskTime  = 250 * time.Millisecond
	// batchTime is how long other lines wait for company.
	batchTime = 2 * time.Millisecond
	// pipeSize is the most that a pipe takes in one piece, unmixed with others' writes.
	pipeSize = 4096
)

// logQueue writes lines to a sink in batches. A slow sink slows its writers down
// once the queue is full. One that has stalled or failed costs lines instead.
type logQueue struct {
	sink      io.Writer
	lost      *atomic.Int64
	tellLoss  atomic.Pointer[func(lines int64)]
	told      atomic.Int64
	wake, now chan struct{}

	mu              sync.Mutex
	pending         []byte
	queued, written int64         // bytes, since the start
	writingSince    time.Time     // zero between writes
	moved           chan struct{} // closed and replaced after each write
	closed          bool
}

func newLogQueue(sink io.Writer, lost *atomic.Int64) *logQueue {
	q := &logQueue{sink: sink, lost: lost, wake: make(chan struct{}, 1), now: make(chan struct{}, 1), moved: make(chan struct{})}
	go q.run()
	return q
}

// kindOf reads a line's level and message where the default, the text and the JSON format have them.
func kindOf(line []byte) (routine, request bool) {
	rest := bytes.TrimLeft(line, "0123456789/:. ")
	for _, f := range [...]struct{ start, level, info, debug, request string }{
		{"time=", " level=", "INFO ", "DEBUG ", "msg=request "},
		{`{"time":`, `,"level":"`, `INFO",`, `DEBUG",`, `"msg":"request"`},
		{"", "", "INFO ", "DEBUG ", "request "},
	} {
		if bytes.HasPrefix(rest, []byte(f.start)) {
			_, rest, _ = bytes.Cut(rest, []byte(f.level))
			message, info := bytes.CutPrefix(rest, []byte(f.info))
			return info || bytes.HasPrefix(rest, []byte(f.debug)), info && bytes.HasPrefix(message, []byte(f.request))
		}
	}
	return false, false
}

// Write takes whole lines. It never fails, since a log has no one to tell.
func (q *logQueue) Write(line []byte) (int, error) {
	routine, request := kindOf(line)
	room := logRoom
	if request {
		room = requestRoom
	}
	q.mu.Lock()
	for q.queued > q.written && int(q.queued-q.written)+len(line) > room && !q.closed {
		if !q.awaitMove(nil, stallTime) {
			q.mu.Unlock()
			q.lost.Add(1)
			return len(line), nil
		}
	}
	if q.closed {
		q.mu.Unlock()
		return q.sink.Write(line)
	}
	q.pending, q.queued = append(q.pending, line...), q.queued+int64(len(line))
	nudge(q.wake)
	q.mu.Unlock()
	if !routine {
		q.hurry()
	}
	return len(line), nil
}

// hurry waits for what is queued, since os.Exit or a crash may follow.
func (q *logQueue) hurry() {
	ctx, cancel := context.WithTimeout(context.Background(), urgentTime)
	defer cancel()
	q.flush(ctx, briskTime)
}

// flush waits for what is queued, until ctx is done or the sink has taken nothing for patience.
func (q *logQueue) flush(ctx context.Context, patience time.Duration) {
	q.mu.Lock()
	defer q.mu.Unlock()
	for goal := q.queued; q.written < goal && q.awaitMove(ctx.Done(), patience); {
	}
}

// awaitMove reports whether the sink takes something before its present write has
// lasted for patience. The caller holds q.mu.
func (q *logQueue) awaitMove(stop <-chan struct{}, patience time.Duration) bool {
	if !q.writingSince.IsZero() {
		if patience -= time.Since(q.writingSince); patience <= 0 {
			return false
		}
	}
	moved := q.moved
	q.mu.Unlock()
	defer q.mu.Lock()
	nudge(q.now)
	select {
	case <-moved:
		return true
	case <-time.After(patience):
	case <-stop:
	}
	return false
}

func nudge(c chan<- struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}

func (q *logQueue) run() {
	var batch []byte
	for range q.wake {
		select {
		case <-q.now:
		case <-time.After(batchTime):
		}
		q.mu.Lock()
		batch, q.pending = q.pending, batch[:0]
		q.mu.Unlock()
		if q.writeAll(batch) && q.lost.Load() > q.told.Load() {
			go q.reportLoss() // which writes to q
		}
	}
}

// writeAll reports whether the sink took it all.
func (q *logQueue) writeAll(batch []byte) (ok bool) {
	for ok = len(batch) > 0; len(batch) > 0; {
		end := bytes.LastIndexByte(batch[:min(len(batch), pipeSize)], '\n') + 1
		if end == 0 { // a long line goes in pieces, so that a slow sink is seen to move
			end = min(len(batch), 16*pipeSize)
		}
		q.note(time.Now(), 0)
		if n, err := q.sink.Write(batch[:end]); err != nil {
			q.lost.Add(int64(bytes.Count(batch[n:end], []byte("\n"))))
			ok = false
		}
		q.note(time.Time{}, end)
		batch = batch[end:]
	}
	return ok
}

func (q *logQueue) note(writingSince time.Time, written int) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if q.writingSince = writingSince; written > 0 {
		q.written += int64(written)
		close(q.moved)
		q.moved = make(chan struct{})
	}
}

func (q *logQueue) reportLoss() {
	lost := q.lost.Load()
	if told, tell := q.told.Load(), q.tellLoss.Load(); tell != nil && lost > told && q.told.CompareAndSwap(told, lost) {
		(*tell)(lost - told)
	}
}

// close writes what is left, until ctx is done or the sink stalls.
func (q *logQueue) close(ctx context.Context) {
	q.mu.Lock()
	if !q.writingSince.IsZero() {
		q.writingSince = time.Now() // one more chance
	}
	q.mu.Unlock()
	q.reportLoss()
	q.flush(ctx, stallTime)
	q.mu.Lock()
	defer q.mu.Unlock()
	q.closed = true
	close(q.wake)
}

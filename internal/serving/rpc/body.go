package rpc

import (
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"time"
)

// Limit implements exchange.Call.
func (c *Call) Limit(body io.ReadCloser, limit int64) io.ReadCloser { return c.limit(body, limit, 0) }

func (c *Call) limitsMessages() bool { return c.streams && c.protocol != grpcWebText }

func (c *Call) limit(body io.ReadCloser, limit int64, timeout time.Duration) io.ReadCloser {
	if c.limitsMessages() {
		return &watchedBody{&messages{ReadCloser: body, call: c, limit: limit, timeout: timeout}, c}
	}
	c.setDeadline((*http.ResponseController).SetReadDeadline, timeout, true)
	if c.pauses {
		body = &messages{ReadCloser: body, call: c, limit: limit}
	}
	return &watchedBody{http.MaxBytesReader(nil, body, limit), c}
}

// messages is the body of a streaming call. A client may pause between messages
// for as long as it likes, but not within one.
type messages struct {
	io.ReadCloser
	call    *Call
	limit   int64
	timeout time.Duration
	frames  frames
}

func (m *messages) Read(p []byte) (int, error) {
	if m.frames.size() > m.limit {
		return 0, &http.MaxBytesError{Limit: m.limit}
	}
	if !m.frames.between() {
		m.call.setDeadline((*http.ResponseController).SetReadDeadline, m.timeout, true)
		defer m.call.setDeadline((*http.ResponseController).SetReadDeadline, m.timeout, false)
	} else if body, ok := m.ReadCloser.(interface{ AllowPause() }); ok { // see package listen
		body.AllowPause()
	}
	n, err := m.ReadCloser.Read(p)
	for passed := 0; passed < n; {
		size, _ := m.frames.next(p[passed:n])
		if m.frames.size() > m.limit {
			return passed, &http.MaxBytesError{Limit: m.limit}
		}
		passed += size
	}
	return n, err
}

// watchedBody notes that a limit cut the request short. A server would report
// that as a broken connection, and a proxied one never learns of it.
type watchedBody struct {
	io.ReadCloser
	call *Call
}

func (b *watchedBody) Read(p []byte) (int, error) {
	n, err := b.ReadCloser.Read(p)
	if tooLarge, ok := errors.AsType[*http.MaxBytesError](err); ok {
		b.call.unreadable.Store(&status{resourceExhausted, fmt.Sprintf("a message exceeds the limit of %d bytes", tooLarge.Limit)})
	} else if errors.Is(err, os.ErrDeadlineExceeded) {
		b.call.unreadable.Store(&status{deadlineExceeded, "the request body took too long"})
	} else if err != nil && !errors.Is(err, io.EOF) && b.call.client.Err() != nil && b.call.ended.Load() == nil {
		b.call.abandoned.Store(true)
	}
	return n, err
}

package rpc

import (
	"context"
	"errors"
	"net/http"
	"sync"
	"sync/atomic"
	"time"

	"github.com/shallot/shallot/internal/httptext"
)

// Call is the RPC side of one request.
type Call struct {
	protocol    Protocol
	contentType string
	streams     bool // limits and timeouts are for each message, not for the whole call
	pauses      bool // it may be a stream, though its route lifts no limit
	client      context.Context

	readTimeout, writeTimeout time.Duration

	unreadable atomic.Pointer[status] // why the server didn't get the whole request
	ended      atomic.Pointer[status] // what the client was told
	abandoned  atomic.Bool            // the client left midway, which a server may take for a broken message

	mu      sync.Mutex
	control *http.ResponseController // nil once the call is over
}

// Begin starts a call, and returns the request for the chain. Its body is held to maxBody.
func Begin(p Protocol, route Kind, w http.ResponseWriter, r *http.Request, maxBody int64) (*Call, *http.Request) {
	c := &Call{
		protocol: p, contentType: httptext.MediaType(r.Header.Get("Content-Type")), client: r.Context(), control: http.NewResponseController(w),
		streams: p != connectUnary && route.streams(r.URL.Path), pauses: p != connectUnary && p != grpcWebText && route != ordinary && route != declaredUnary,
	}
	if server, _ := r.Context().Value(http.ServerContextKey).(*http.Server); server != nil && c.streams {
		c.readTimeout, c.writeTimeout = server.ReadTimeout, server.WriteTimeout
		c.setDeadline((*http.ResponseController).SetReadDeadline, c.readTimeout, false)
		c.setDeadline((*http.ResponseController).SetWriteDeadline, c.writeTimeout, false)
	}
	r = new(*r)
	if r.ContentLength != 0 && r.Body != nil {
		if r.Body = c.limit(r.Body, maxBody, c.readTimeout); c.limitsMessages() {
			r.ContentLength = -1 // or a limit would take it for one message's
		}
	}
	return c, r
}

// Streams implements exchange.Call.
func (c *Call) Streams() bool { return c.streams }

// setDeadline starts or stops one of the server's timeouts, if it has that.
func (c *Call) setDeadline(set func(*http.ResponseController, time.Time) error, timeout time.Duration, running bool) {
	if timeout <= 0 {
		return
	}
	var deadline time.Time
	if running {
		deadline = time.Now().Add(timeout)
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.control != nil {
		_ = set(c.control, deadline)
	}
}

// End lets go of the connection, which a late read must not touch.
func (c *Call) End() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.control = nil
}

// Status returns how the call ended. err is the request's failure, if any.
func (c *Call) Status(err error) (protocol string, number int, name, message string) {
	s := c.ended.Load()
	switch {
	case c.abandoned.Load():
		s = &status{code: canceled}
	case s != nil && (s.code != success || err == nil): // a unary success is noted before it is sent
	case c.client.Err() != nil || errors.Is(err, context.Canceled):
		s = &status{code: canceled}
	case err != nil:
		s = &status{code: internal}
	default:
		s = &status{code: unknown}
	}
	return c.protocol.String(), int(s.code), spellings[s.code].name, s.message
}

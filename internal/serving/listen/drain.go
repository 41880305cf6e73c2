package listen

import (
	"context"
	"net"
	"net/http"
	"sync"
	"sync/atomic"
	"time"
)

// http.Server.Shutdown drops every request whose head it hasn't finished reading,
// and closes a busy client's connection between two of its requests. So before
// calling it, the server goes on answering on the connections that it has, and
// closes each after one more response.
const (
	// quietTime is how long nothing must happen for connections to count as idle.
	quietTime = 250 * time.Millisecond
	// settleTime bounds the wait. It is net/http's own patience with a connection
	// that has yet to send a request.
	settleTime = 5 * time.Second
)

// connections follows a server's connections, at little cost until it drains.
type connections struct {
	open     atomic.Int64
	fresh    sync.Map // those still to send their first request
	draining atomic.Bool
	changed  chan struct{}
}

func (c *connections) note(conn net.Conn, state http.ConnState) {
	switch state {
	case http.StateNew:
		c.open.Add(1)
		c.fresh.Store(conn, true)
	case http.StateClosed, http.StateHijacked:
		c.open.Add(-1)
		c.fresh.Delete(conn)
	case http.StateActive, http.StateIdle:
		if _, first := c.fresh.Load(conn); first {
			c.fresh.Delete(conn)
		}
	}
	if c.draining.Load() {
		select {
		case c.changed <- struct{}{}:
		default:
		}
	}
}

// around makes h's responses the last on their connections, once draining starts.
func (c *connections) around(h http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if c.draining.Load() && r.Header.Get("Upgrade") == "" {
			w.Header().Set("Connection", "close") // HTTP/2 sends it as GOAWAY
		}
		h.ServeHTTP(w, r)
	})
}

// settle waits until no more requests seem to be on their way.
func (c *connections) settle(ctx context.Context) {
	ctx, cancel := context.WithTimeout(ctx, settleTime)
	defer cancel()
	for c.open.Load() > 0 {
		select {
		case <-c.changed:
		case <-time.After(quietTime):
			if !c.anyFresh() {
				return
			}
		case <-ctx.Done():
			return
		}
	}
}

func (c *connections) anyFresh() bool {
	for range c.fresh.Range {
		return true
	}
	return false
}

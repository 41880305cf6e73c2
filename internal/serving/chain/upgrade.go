package chain

import (
	"bufio"
	"cmp"
	"context"
	"net"
	"net/http"
	"sync"

	"github.com/shallot/shallot/internal/serving/exchange"
)

// upgradeWriter notes what an upgrade's handler really sends, which is an
// error response if it refuses the handshake.
type upgradeWriter struct{ *BodyWriter }

func (u upgradeWriter) Header() http.Header                          { return u.out.Header }
func (u upgradeWriter) Flush()                                       { _ = u.BodyWriter.Flush() }
func (u upgradeWriter) Unwrap() http.ResponseWriter                  { return u.out.Writer }
func (u upgradeWriter) Hijack() (net.Conn, *bufio.ReadWriter, error) { return u.TakeConnection() }

func (u upgradeWriter) WriteHeader(status int) {
	if !Informational(status) {
		u.status = cmp.Or(u.status, status)
	} else if !u.out.Request.ProtoAtLeast(1, 1) {
		return
	}
	u.out.Writer.WriteHeader(status)
}

// TakeConnection hijacks the connection and tracks it, since http.Server forgets
// it: shutdown waits until it is closed, and closes it at the deadline.
func (s *BodyWriter) TakeConnection() (net.Conn, *bufio.ReadWriter, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.closed {
		return nil, nil, exchange.ErrFinished
	}
	env := s.out.Exchange.Route.Env
	env.Busy(1)
	release := sync.OnceFunc(func() { env.Busy(-1) })
	conn, rw, err := http.NewResponseController(s.out.Writer).Hijack()
	if err != nil {
		release()
		return nil, nil, err
	}
	stop := context.AfterFunc(env.Expired, func() {
		_ = conn.Close()
		release()
	})
	s.status = cmp.Or(s.status, http.StatusSwitchingProtocols)
	s.hijacked = &heldConn{Conn: conn, closed: func() { stop(); release() }}
	return s.hijacked, rw, nil
}

type heldConn struct {
	net.Conn
	closed func()
}

func (c *heldConn) Close() error {
	defer c.closed()
	return c.Conn.Close()
}

// CloseWrite keeps half-closing available to proxies.
func (c *heldConn) CloseWrite() error { return exchange.CloseWrite(c.Conn) }

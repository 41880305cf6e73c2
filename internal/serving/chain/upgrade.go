package chain

import (
	"bufio"
	"context"
	"errors"
	"net"
	"net/http"
	"sync"
)

// upgradeWriter notes what an upgrade's handler really sends, which is an
// error response if it refuses the handshake.
type upgradeWriter struct{ stream *stream }

func (u upgradeWriter) Header() http.Header                          { return u.stream.Header }
func (u upgradeWriter) Write(p []byte) (int, error)                  { return u.stream.Write(p) }
func (u upgradeWriter) Flush()                                       { _ = u.stream.Flush() }
func (u upgradeWriter) Unwrap() http.ResponseWriter                  { return u.stream.Writer }
func (u upgradeWriter) Hijack() (net.Conn, *bufio.ReadWriter, error) { return u.stream.hijack() }

func (u upgradeWriter) WriteHeader(status int) {
	if Informational(status) && !u.stream.Request.ProtoAtLeast(1, 1) {
		return
	}
	if u.stream.status == 0 && !Informational(status) {
		u.stream.status = status
	}
	u.stream.Writer.WriteHeader(status)
}

// TakeConnection hijacks the connection once the body has begun, as a tunnel does.
func (b *BodyWriter) TakeConnection() (conn net.Conn, rw *bufio.ReadWriter, err error) {
	err = b.use(func(s *stream) error {
		if err = s.Flush(); err == nil {
			conn, rw, err = s.hijack()
		}
		return err
	})
	return conn, rw, err
}

// hijack tracks the connection, since http.Server forgets it: shutdown waits
// until it is closed, and closes it at the deadline.
func (s *stream) hijack() (net.Conn, *bufio.ReadWriter, error) {
	env := s.Exchange.Route().Env
	env.Busy(1)
	release := sync.OnceFunc(func() { env.Busy(-1) })
	conn, rw, err := http.NewResponseController(s.Writer).Hijack()
	if err != nil {
		release()
		return nil, nil, err
	}
	if s.status == 0 {
		s.status = http.StatusSwitchingProtocols
	}
	stop := context.AfterFunc(env.Expired, func() {
		_ = conn.Close()
		release()
	})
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
func (c *heldConn) CloseWrite() error {
	if half, ok := c.Conn.(interface{ CloseWrite() error }); ok {
		return half.CloseWrite()
	}
	return errors.ErrUnsupported
}

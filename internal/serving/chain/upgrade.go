package chain

import (
	"bufio"
	"context"
	"errors"
	"net"
	"net/http"
	"sync"
)

// relayed is the panic by which an upgrade's handler passes on an error.
type relayed struct{ err error }

func (o *output) upgrade(h http.Handler, r *http.Request) {
	h.ServeHTTP(upgradeWriter{o}, r)
	if o.status == 0 {
		o.status = http.StatusOK
	}
}

// upgradeWriter notes what an upgrade's handler really sends, which is an
// error response if it refuses the handshake.
type upgradeWriter struct{ out *output }

func (u upgradeWriter) Header() http.Header         { return u.out.w.Header() }
func (u upgradeWriter) Write(p []byte) (int, error) { return u.out.Write(p) }
func (u upgradeWriter) Flush()                      { _ = u.out.Flush() }
func (u upgradeWriter) Unwrap() http.ResponseWriter { return u.out.w }

func (u upgradeWriter) WriteHeader(status int) {
	if informational(status) && !u.out.r.ProtoAtLeast(1, 1) {
		return
	}
	if u.out.status == 0 && !informational(status) {
		u.out.status = status
	}
	u.out.w.WriteHeader(status)
}

func informational(status int) bool {
	return status >= 100 && status < 200 && status != http.StatusSwitchingProtocols
}

func (u upgradeWriter) Hijack() (net.Conn, *bufio.ReadWriter, error) { return u.out.hijack() }

// hijack tracks the connection, since http.Server forgets it: shutdown waits
// until it is closed, and closes it at the deadline.
func (o *output) hijack() (net.Conn, *bufio.ReadWriter, error) {
	env := o.x.Route().Env
	release := env.Hold()
	conn, rw, err := http.NewResponseController(o.w).Hijack()
	if o.mayReachBehind(err) {
		conn, rw, err = o.behind.Hijack()
	}
	if err != nil {
		release()
		return nil, nil, err
	}
	if o.status == 0 {
		o.status = http.StatusSwitchingProtocols
	}
	release = sync.OnceFunc(release)
	stop := context.AfterFunc(env.Expired, func() {
		_ = conn.Close()
		release()
	})
	o.hijacked = &heldConn{Conn: conn, closed: func() { stop(); release() }}
	return o.hijacked, rw, nil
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

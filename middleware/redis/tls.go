package redis

import (
	"context"
	"crypto/tls"
	"errors"
	"net"
	"syscall"
	"time"

	goredis "github.com/redis/go-redis/v9"
)

type dialFunc = func(ctx context.Context, network, addr string) (net.Conn, error)

// dialTLS returns the library's dialer with visible sockets, or nil without TLS.
func dialTLS(config *tls.Config, timeout time.Duration) dialFunc {
	if config == nil {
		return nil
	}
	dial := goredis.NewDialer(&goredis.Options{TLSConfig: config, DialTimeout: timeout})
	return func(ctx context.Context, network, addr string) (net.Conn, error) {
		conn, err := dial(ctx, network, addr)
		if secure, ok := conn.(*tls.Conn); ok && err == nil {
			return visibleSocket{secure}, nil
		}
		return conn, err
	}
}

// visibleSocket lets the pool see that Redis has closed an idle connection, as
// it does without TLS. A command that was sent on one would fail, and can't be
// sent again, since there is no telling whether it counted.
//
// The pool drops a connection with unread bytes, which under RESP2 is all that
// it does with them. Under RESP3 it would wait for a message.
type visibleSocket struct{ *tls.Conn }

func (c visibleSocket) SyscallConn() (syscall.RawConn, error) {
	if socket, ok := c.NetConn().(syscall.Conn); ok {
		return socket.SyscallConn()
	}
	return nil, errors.ErrUnsupported
}

package listen

import (
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"sync/atomic"
	"time"

	"github.com/shallot/shallot/internal/serving/exchange"
)

var errStalled = fmt.Errorf("the client has stalled for as long as stall_timeout: %w", os.ErrDeadlineExceeded)

// stallListener gives each connection the stall timeout that is in force as it arrives.
type stallListener struct {
	net.Listener
	timeout func() time.Duration
}

func (l stallListener) Accept() (net.Conn, error) {
	conn, err := l.Listener.Accept()
	if timeout := l.timeout(); err == nil && timeout > 0 {
		c := &stallConn{Conn: conn, timeout: timeout}
		_ = c.SetWriteDeadline(time.Time{})
		return c, nil
	}
	return conn, err
}

// stallConn fails a write of which the client takes nothing, and notes when bytes
// last moved. It is beneath TLS, where a write that timed out can go on.
type stallConn struct {
	net.Conn
	timeout time.Duration

	received, sent moment
	deadline       atomic.Pointer[time.Time] // for writes, as others have set it
	deaf           atomic.Bool               // reading has been given up
	hijacked       atomic.Bool
	leftover       atomic.Pointer[watch] // of a body that its handler left unread
}

// moment is a time that goroutines share.
type moment struct{ atomic.Int64 }

var epoch = time.Now()

func (m *moment) note()              { m.Store(int64(time.Since(epoch))) }
func (m *moment) ago() time.Duration { return time.Since(epoch) - time.Duration(m.Load()) }

// stallConnOf returns nil for a connection that has no stall timeout.
func stallConnOf(conn net.Conn) *stallConn {
	if secure, ok := conn.(interface{ NetConn() net.Conn }); ok {
		conn = secure.NetConn()
	}
	c, _ := conn.(*stallConn)
	return c
}

func (c *stallConn) Read(p []byte) (int, error) {
	if c.deaf.Load() {
		return 0, errStalled
	}
	n, err := c.Conn.Read(p)
	if n > 0 {
		c.received.note()
	}
	return n, err
}

// stopReading fails reads for good, since net/http lifts a mere deadline.
func (c *stallConn) stopReading() {
	c.deaf.Store(true)
	_ = c.SetReadDeadline(time.Now())
}

func (c *stallConn) quiet() time.Duration { return min(c.received.ago(), c.sent.ago()) }

func (c *stallConn) SetDeadline(t time.Time) error {
	return errors.Join(c.SetReadDeadline(t), c.SetWriteDeadline(t))
}

func (c *stallConn) SetWriteDeadline(t time.Time) error {
	c.deadline.Store(&t)
	return c.wakeSoon()
}

// wakeSoon interrupts a write before long, to try it again. The kernel wakes a
// writer only when much of its buffer is free, which for a slow client takes long.
func (c *stallConn) wakeSoon() error {
	for {
		wake, deadline := time.Now().Add(c.timeout/8), c.deadline.Load()
		if !deadline.IsZero() && deadline.Before(wake) {
			wake = *deadline
		}
		if err := c.Conn.SetWriteDeadline(wake); c.deadline.Load() == deadline {
			return err
		}
	}
}

// persist repeats write, which goes on from what has been done, while it moves.
func (c *stallConn) persist(write func(done int64) (int64, error)) (done int64, err error) {
	for start := time.Now(); ; {
		n, err := write(done)
		if done += n; n > 0 {
			c.sent.note()
		}
		deadline := c.deadline.Load()
		switch {
		case !errors.Is(err, os.ErrDeadlineExceeded) || !deadline.IsZero() && time.Until(*deadline) <= 0:
			return done, err
		case min(time.Since(start), c.sent.ago()) >= c.timeout:
			if tcp, ok := c.Conn.(*net.TCPConn); ok {
				_ = tcp.SetLinger(0) // or the kernel would hold on to what is unsent
			}
			_ = c.Close()
			return done, errStalled
		}
		_ = c.wakeSoon()
	}
}

func (c *stallConn) Write(p []byte) (int, error) {
	n, err := c.persist(func(done int64) (int64, error) {
		n, err := c.Conn.Write(p[done:])
		return int64(n), err
	})
	return int(n), err
}

// ReadFrom keeps sendfile for a part of a file.
func (c *stallConn) ReadFrom(r io.Reader) (int64, error) {
	if part, ok := r.(*io.LimitedReader); ok {
		if file, ok := part.R.(*os.File); ok {
			if start, err := file.Seek(0, io.SeekCurrent); err == nil {
				return c.sendFile(file, start, part)
			}
		}
	}
	return io.Copy(struct{ io.Writer }{c}, r)
}

func (c *stallConn) sendFile(file *os.File, start int64, part *io.LimitedReader) (int64, error) {
	size := part.N
	return c.persist(func(done int64) (int64, error) {
		// A copy that timed out may have read more than it sent.
		if _, err := file.Seek(start+done, io.SeekStart); err != nil {
			return 0, err
		}
		part.N = size - done
		return io.Copy(c.Conn, part)
	})
}

// CloseWrite lets net/http and proxies half-close.
func (c *stallConn) CloseWrite() error { return exchange.CloseWrite(c.Conn) }

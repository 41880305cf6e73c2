// Package listen opens a server's socket and runs net/http on it.
package listen

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"time"

	"github.com/shallot/shallot/internal/aside"
)

// Settings say where and how to listen. A timeout of zero means none.
type Settings struct {
	Addr string // host:port, or unix:PATH
	Dir  string // what that PATH is relative to

	// TLS is nil for plain HTTP. It is asked for each connection, so that a reload
	// can renew the certificate.
	TLS        func() *tls.Config
	HTTP2, H2C bool
	ReusePort  bool
	Paced      bool // see router.Table

	MaxHeader                                                 int
	ReadHeaderTimeout, ReadTimeout, WriteTimeout, IdleTimeout time.Duration
	StallTimeout                                              func() time.Duration // asked for each connection
}

// Server is an open socket and the net/http server for it.
type Server struct {
	listener net.Listener
	shared   syscall.Conn // the same, if other processes may listen there too
	http     *http.Server
	secure   bool
	conns    *connections
	served   chan struct{} // closed when Serve has returned
}

// Open starts to listen, but not yet to accept.
func Open(set Settings, h http.Handler, log *slog.Logger) (*Server, error) {
	listener, err := open(set)
	if errors.Is(err, syscall.EADDRINUSE) {
		return nil, fmt.Errorf("can't listen on %s: %w (stop what uses it, or change addr)", set.Addr, syscall.EADDRINUSE)
	} else if err != nil {
		return nil, fmt.Errorf("can't listen on %s: %w", set.Addr, err)
	}
	conns := &connections{changed: make(chan struct{}, 1)}
	s := &Server{listener: stallListener{listener, set.StallTimeout}, secure: set.TLS != nil, conns: conns, served: make(chan struct{}), http: &http.Server{
		Handler:     conns.around(endingStalls(h)),
		ConnContext: rememberConn,
		ConnState: func(conn net.Conn, state http.ConnState) {
			noteStall(conn, state)
			conns.note(conn, state)
		},
		MaxHeaderBytes:    set.MaxHeader,
		ReadHeaderTimeout: set.ReadHeaderTimeout,
		ReadTimeout:       set.ReadTimeout,
		WriteTimeout:      set.WriteTimeout,
		IdleTimeout:       set.IdleTimeout,
		Protocols:         new(http.Protocols),
		ErrorLog:          errorLog(log),
	}}
	if set.Paced { // by default, one stream that isn't being read fills its connection's window
		s.http.HTTP2 = &http.HTTP2Config{MaxReceiveBufferPerStream: 1 << 20, MaxReceiveBufferPerConnection: 32 << 20}
	}
	if set.ReusePort {
		s.shared, _ = listener.(syscall.Conn)
	}
	s.http.Protocols.SetHTTP1(true)
	s.http.Protocols.SetHTTP2(set.HTTP2)
	s.http.Protocols.SetUnencryptedHTTP2(set.H2C)
	if s.secure {
		s.http.TLSConfig = &tls.Config{GetConfigForClient: func(*tls.ClientHelloInfo) (*tls.Config, error) { return set.TLS(), nil }}
	}
	return s, nil
}

func open(set Settings) (net.Listener, error) {
	path, isSocket := strings.CutPrefix(set.Addr, "unix:")
	if !isSocket && set.ReusePort {
		return openShared(set.Addr)
	} else if !isSocket {
		return net.Listen("tcp", set.Addr)
	}
	if !filepath.IsAbs(path) && !strings.HasPrefix(path, "@") {
		path = filepath.Join(set.Dir, path)
	}
	if info, err := os.Lstat(path); err == nil {
		if info.Mode().Type() != fs.ModeSocket {
			return nil, fmt.Errorf("%s exists and is not a socket", path)
		}
		// A socket that nothing answers on was left by a process that died.
		if conn, err := net.Dial("unix", path); err == nil {
			_ = conn.Close()
		} else if errors.Is(err, syscall.ECONNREFUSED) {
			_ = os.Remove(path)
		}
	}
	return net.Listen("unix", path)
}

// Addr returns the address that is being listened on.
func (s *Server) Addr() net.Addr { return s.listener.Addr() }

// URL returns the address as a client would write it.
func (s *Server) URL() string {
	switch {
	case s.Addr().Network() == "unix":
		return "unix:" + s.Addr().String()
	case s.secure:
		return "https://" + s.Addr().String()
	}
	return "http://" + s.Addr().String()
}

// Serve accepts connections until Shutdown, when it returns nil.
func (s *Server) Serve() (err error) {
	defer close(s.served)
	if s.secure {
		err = s.http.ServeTLS(s.listener, "", "")
	} else {
		err = s.http.Serve(s.listener)
	}
	if s.conns.draining.Load() {
		return nil
	}
	return err
}

// Close closes a socket that has never accepted.
func (s *Server) Close() { _ = s.listener.Close() }

// Shutdown closes the socket and waits for requests. When ctx is done it closes
// their connections.
func (s *Server) Shutdown(ctx context.Context) {
	s.conns.draining.Store(true)
	if s.shared != nil {
		handOver(ctx, s.shared)
	}
	_ = s.listener.Close()
	// Once Serve has returned, every connection is known. It may be stuck in the log.
	aside.Await(ctx, 0, s.served)
	s.conns.settle(ctx)
	aside.Await(ctx, aside.Grace, aside.Go(func() { // both wait for Serve too
		if s.http.Shutdown(ctx) != nil {
			_ = s.http.Close()
		}
	}))
}

// Package lifecycle tests listening, reloading, shutdown and the server's limits.
package lifecycle

import (
	"context"
	"errors"
	"io"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/shallot/shallot/config"
	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/di"
	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/middleware"
	"github.com/shallot/shallot/tests/internal/rig"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// servers returns a configuration of one server on a free port, with more keys.
func servers(keys string) string { return `servers: {http: {addr: "127.0.0.1:0", ` + keys + "}}\n" }

// saying returns a configuration whose only route answers body.
func saying(body string) string {
	return "routes: {http: [{path: /, handler: {use: respond, with: {body: " + body + "}}}]}\n"
}

// service is an App with the built-ins, run by App.Run.
type service struct {
	*core.Router
	t       *testing.T
	app     *core.App
	c       *di.Container
	log     *rig.Log
	stop    context.CancelFunc
	stopped chan struct{}
	err     error // Run's, once stopped
}

func newService(t *testing.T, yaml string) *service { return serviceOf(t, rig.Config(t, yaml)) }

func serviceOf(t *testing.T, cfg *config.Config) *service {
	c := di.New()
	middleware.Register(c)
	s := &service{t: t, c: c, log: rig.NewLog(c), app: core.New(cfg, c), stopped: make(chan struct{})}
	s.Router = s.app.Router("http")
	return s
}

func (s *service) listen() net.Addr {
	s.t.Helper()
	ctx, stop := context.WithCancel(context.Background())
	s.stop = stop
	go func() {
		defer close(s.stopped)
		s.err = s.app.Run(ctx)
	}()
	s.t.Cleanup(func() {
		stop()
		s.wait()
	})
	addr, err := s.app.Addr(rig.Context(s.t), "http")
	require.NoError(s.t, err)
	return addr
}

func (s *service) run() *rig.Server { return rig.At(s.t, "http://"+s.listen().String()) }

func (s *service) wait() {
	s.t.Helper()
	rig.Await(s.t, s.stopped)
	require.NoError(s.t, s.err)
}

func (s *service) reload(yaml string) error { return s.app.Reload(rig.Config(s.t, yaml)) }

func text(body string) handler.Func {
	return func(*handler.Request) (handler.Response, error) { return handler.Text(200, body), nil }
}

// gate is a handler that waits until it is opened, or its request is cancelled.
type gate struct{ entered, open chan struct{} }

func newGate() *gate { return &gate{make(chan struct{}, 8), make(chan struct{})} }

func (g *gate) Handle(req *handler.Request) (handler.Response, error) {
	g.entered <- struct{}{}
	select {
	case <-g.open:
		return handler.Text(200, "passed"), nil
	case <-req.Context().Done():
		return handler.Response{}, req.Context().Err()
	}
}

// enter sends a request that is under way when it returns.
func (g *gate) enter(t *testing.T, server *rig.Server, path string) *rig.Conn {
	conn := server.Dial()
	conn.Send("GET " + path + " HTTP/1.1\r\nHost: x\r\n\r\n")
	rig.Await(t, g.entered)
	return conn
}

func eventually(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(rig.Patience); !holds(); time.Sleep(time.Millisecond) {
		require.True(t, time.Now().Before(deadline), "still waiting for %s", what)
	}
}

// awaitRefusal waits until the server's port is closed.
func awaitRefusal(t *testing.T, conn net.Conn) {
	t.Helper()
	eventually(t, "the port to close", func() bool {
		probe, err := net.Dial("tcp", conn.RemoteAddr().String())
		if err == nil {
			_ = probe.Close()
		}
		return err != nil
	})
}

func fetch(client *http.Client, url string) (rig.Reply, error) {
	res, err := client.Get(url)
	if err != nil {
		return rig.Reply{}, err
	}
	body, err := io.ReadAll(res.Body)
	return rig.Reply{Status: res.StatusCode, Header: res.Header, Body: string(body)}, errors.Join(err, res.Body.Close())
}

// load is a few clients that each repeat a step, until it returns false.
type load struct {
	steps   atomic.Int64
	halted  atomic.Bool
	clients sync.WaitGroup
}

func startLoad(t *testing.T, clients int, step func(client int) bool) *load {
	l := new(load)
	for client := range clients {
		l.clients.Go(func() {
			for !l.halted.Load() && l.steps.Load() < 1_000_000 && step(client) {
				l.steps.Add(1)
			}
		})
	}
	t.Cleanup(l.halt)
	return l
}

func (l *load) advance(t *testing.T, steps int64) {
	t.Helper()
	goal := l.steps.Load() + steps
	eventually(t, "more requests", func() bool { return l.steps.Load() >= goal || t.Failed() })
}

func (l *load) halt() {
	l.halted.Store(true)
	l.clients.Wait()
}

func save(t *testing.T, name, text string) {
	t.Helper()
	require.NoError(t, os.MkdirAll(filepath.Dir(name), 0o750))
	require.NoError(t, os.WriteFile(name, []byte(text), 0o600))
}

// roundTrip sends a GET on conn, for goroutines that mustn't stop the test.
func roundTrip(conn *rig.Conn, path string) (reply rig.Reply, closing bool, err error) {
	if _, err := io.WriteString(conn, "GET "+path+" HTTP/1.1\r\nHost: x\r\n\r\n"); err != nil {
		return reply, false, err
	}
	res, err := http.ReadResponse(conn.In, nil)
	if err != nil {
		return reply, false, err
	}
	body, err := io.ReadAll(res.Body)
	return rig.Reply{Status: res.StatusCode, Header: res.Header, Body: string(body)}, res.Close, errors.Join(err, res.Body.Close())
}

package lifecycle

import (
	"context"
	"io"
	"net/http"
	"testing"
	"time"

	"github.com/coder/websocket"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/pipeline"
	"github.com/shallot/shallot/tests/internal/rig"
)

func answer(res handler.Response) handler.Func {
	return func(*handler.Request) (handler.Response, error) { return res, nil }
}

func passOn() core.Option {
	return core.UseValue(pipeline.FromMiddleware(func(next http.Handler) http.Handler { return next }))
}

func (s *service) assertRunning() {
	s.t.Helper()
	select {
	case <-s.stopped:
		s.t.Error("Run returned before the work had ended")
	case <-time.After(50 * time.Millisecond):
	}
}

func dialSocket(t *testing.T, server *rig.Server, path string) *websocket.Conn {
	conn, _, err := websocket.Dial(rig.Context(t), server.URL+path, &websocket.DialOptions{HTTPClient: server.Client}) //nolint:bodyclose // The connection owns it.
	require.NoError(t, err)
	t.Cleanup(func() { _ = conn.CloseNow() })
	return conn
}

func TestShutdownCompletesRequestsBeforeClosingComponents(t *testing.T) {
	s, g := newService(t, servers("")+tagged("a")), newGate()
	tags := registerTags(s)
	s.Get("/", g)
	conn := g.enter(t, s.run(), "/")

	s.stop()
	awaitRefusal(t, conn)
	s.assertRunning()
	assert.Equal(t, "+a", tags.history())
	close(g.open)
	reply, _ := conn.Reply()
	assert.Equal(t, "passed", reply.Body)
	s.wait()
	assert.Equal(t, "+a -a", tags.history())
	assert.ErrorContains(t, s.app.Reload(nil), "shut down")
}

func TestShutdownAnswersRequestsThatAreOnTheirWay(t *testing.T) {
	s := newService(t, servers("")+saying("served"))
	server := s.run()
	halfSent, keptAlive := server.Dial(), server.Dial()
	halfSent.Send("GET / HTTP/1.1\r\n")
	// Connections are accepted in order, so this shows that both have been.
	_, closing, err := roundTrip(keptAlive, "/")
	require.NoError(t, err)
	require.False(t, closing)

	s.stop()
	awaitRefusal(t, keptAlive)
	reply, closing, err := roundTrip(keptAlive, "/")
	require.NoError(t, err)
	assert.Equal(t, "served", reply.Body)
	assert.True(t, closing, "the client must be told not to send another")
	halfSent.Send("Host: x\r\n\r\n")
	reply, _ = halfSent.Reply()
	assert.Equal(t, "served", reply.Body)
	s.wait()
}

func TestIdleConnectionsDoNotHoldUpShutdown(t *testing.T) {
	s := newService(t, servers("h2c: true, shutdown_timeout: 1h")+saying("served"))
	server := s.run()
	server.Get("/")
	overH2C(t, server.URL).Get("/")
	s.stop()
	s.wait()
	assert.NotContains(t, s.log.String(), "shutdown_timeout")
}

func TestStreamsAreToldAndAwaited(t *testing.T) {
	const farewell = "data: bye\n\n"
	g := newGate()
	told := func(signal <-chan struct{}) { <-signal; g.entered <- struct{}{}; <-g.open }
	s := newService(t, servers("h2c: true"))
	s.Use(passOn())
	s.Get("/events", answer(handler.Events(0, func(ctx context.Context, send func(handler.Event) error) error {
		told(ctx.Done())
		return send(handler.Event{Data: "bye"})
	})))
	s.Get("/stream", handler.Func(func(req *handler.Request) (handler.Response, error) {
		return handler.Stream(200, "text/plain", func(_ context.Context, w handler.StreamWriter) error {
			told(req.ShuttingDown())
			_, err := io.WriteString(w, farewell)
			return err
		}), nil
	}))
	s.Mount("/adapted", http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Type", "text/event-stream")
		w.(http.Flusher).Flush()
		told(r.Context().Done())
		_, _ = io.WriteString(w, farewell)
	}))
	server := s.run()
	streams := []*rig.Stream{server.Open("/events"), server.Open("/stream"), server.Open("/adapted"), overH2C(t, server.URL).Open("/events")}

	s.stop()
	for range streams {
		rig.Await(t, g.entered)
	}
	s.assertRunning()
	close(g.open)
	for _, stream := range streams {
		body, err := stream.Rest()
		assert.NoError(t, err)
		assert.Equal(t, farewell, body)
	}
	s.wait()
}

func TestWebSocketsAreToldAndAwaited(t *testing.T) {
	g := newGate()
	socket := http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if conn, err := websocket.Accept(w, r, nil); assert.NoError(t, err) {
			<-r.Context().Done()
			g.entered <- struct{}{}
			<-g.open
			_ = conn.Close(websocket.StatusGoingAway, "restarting")
		}
	})
	s := newService(t, servers(""))
	s.Get("/native", answer(handler.Upgrade(socket)))
	s.Mount("/mounted", socket)
	s.Mount("/wrapped", socket, passOn(), core.Use("timeout"))
	server := s.run()
	conns := []*websocket.Conn{dialSocket(t, server, "/native"), dialSocket(t, server, "/mounted"), dialSocket(t, server, "/wrapped")}

	s.stop()
	for range conns {
		rig.Await(t, g.entered)
	}
	s.assertRunning()
	close(g.open)
	for _, conn := range conns {
		_, _, err := conn.Read(rig.Context(t))
		assert.Equal(t, websocket.StatusGoingAway, websocket.CloseStatus(err))
	}
	s.wait()
}

func TestTheDeadlineClosesWhatIgnoresShutdown(t *testing.T) {
	for name, c := range map[string]struct {
		keys string
		stop func(*service)
	}{
		"shutdown_timeout": {"shutdown_timeout: 50ms", func(s *service) { s.stop() }},
		"the caller's context": {"shutdown_timeout: 1h", func(s *service) {
			ctx, cancel := context.WithTimeout(context.Background(), 50*time.Millisecond)
			defer cancel()
			assert.ErrorIs(s.t, s.app.Shutdown(ctx), context.DeadlineExceeded)
		}},
	} {
		t.Run(name, func(t *testing.T) {
			s, g := newService(t, servers(c.keys)+tagged("a")), newGate()
			tags := registerTags(s)
			s.Get("/slow", g)
			s.Get("/stream", answer(handler.Stream(200, "text/plain", func(ctx context.Context, _ handler.StreamWriter) error {
				<-ctx.Done()
				return nil
			})))
			// This handler returns at once, and leaves its connection open.
			s.Mount("/socket", http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
				_, err := websocket.Accept(w, r, nil)
				assert.NoError(t, err)
			}))
			server := s.run()
			slow, stream, socket := g.enter(t, server, "/slow"), server.Open("/stream"), dialSocket(t, server, "/socket")

			c.stop(s)
			s.wait()
			_, err := slow.In.ReadByte()
			assert.ErrorIs(t, err, io.EOF)
			_, err = stream.Rest()
			assert.ErrorIs(t, err, io.ErrUnexpectedEOF)
			_, _, err = socket.Read(rig.Context(t))
			assert.ErrorIs(t, err, io.EOF)
			assert.Equal(t, "+a -a", tags.history())
			assert.Contains(t, s.log.String(), "closing the connections that are still open")
		})
	}
}

func TestShutdownDelayKeepsAccepting(t *testing.T) {
	s := newService(t, servers("shutdown_delay: 1h")+saying("served"))
	server := s.run()
	s.stop()
	s.log.AwaitText(t, "shutting down")
	s.assertRunning()
	assert.Equal(t, "served", server.Get("/").Body)

	ctx, cancel := context.WithCancel(context.Background())
	cancel()
	assert.ErrorIs(t, s.app.Shutdown(ctx), context.Canceled)
}

func TestARequestThatReloadsDoesNotBlockShutdown(t *testing.T) {
	s, g := newService(t, servers("shutdown_timeout: 1h")), newGate()
	s.Get("/reload", handler.Func(func(req *handler.Request) (handler.Response, error) {
		_, _ = g.Handle(req)
		return handler.Text(200, s.app.Reload(nil).Error()), nil
	}))
	conn := g.enter(t, s.run(), "/reload")
	s.stop()
	awaitRefusal(t, conn)
	close(g.open)
	reply, _ := conn.Reply()
	assert.Contains(t, reply.Body, "shut down")
}

func TestShutdownWaitsForRequestsOnTheCallersOwnServer(t *testing.T) {
	s, g := newService(t, tagged("a")), newGate()
	tags := registerTags(s)
	s.Get("/", g)
	conn := g.enter(t, rig.Serve(t, s.app), "/")
	go func() {
		defer close(s.stopped)
		s.err = s.app.Shutdown(context.Background())
	}()

	s.assertRunning()
	assert.Equal(t, "+a", tags.history())
	close(g.open)
	reply, _ := conn.Reply()
	assert.Equal(t, "passed", reply.Body)
	s.wait()
	assert.Equal(t, "+a -a", tags.history())
}

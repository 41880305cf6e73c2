package nethttp

import (
	"context"
	"net/http"
	"net/http/pprof"
	"testing"

	"github.com/coder/websocket"
	chimw "github.com/go-chi/chi/v5/middleware"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/pipeline"
	"github.com/shallot/shallot/tests/internal/rig"
)

// The code in this file is shown in docs/net-http.md.

func TestTheManualsAdapters(t *testing.T) {
	s := newService(t, "middlewares: {http: [no-cache]}")
	c, r := s.c, s.Router

	c.Register("no-cache", chimw.NoCache) // YAML can now name it
	r.Use(core.UseValue(pipeline.FromMiddleware(chimw.Compress(5))))
	r.Mount("/debug/pprof", http.HandlerFunc(pprof.Index))

	reply := rig.Serve(t, s.app).Get("/debug/pprof/", "Accept-Encoding", "gzip")
	assert.Contains(t, gunzip(t, reply.Body), "goroutine")
	assert.Contains(t, reply.Header.Get("Cache-Control"), "no-cache")
}

func newsFeed(news <-chan string) handler.Response {
	return handler.Events(0, func(ctx context.Context, send func(handler.Event) error) error {
		for {
			select {
			case item := <-news:
				if err := send(handler.Event{Name: "news", Data: item}); err != nil {
					return err
				}
			case <-ctx.Done(): // the client has left, or the server is shutting down
				return nil
			}
		}
	})
}

func TestTheManualsEventStream(t *testing.T) {
	news := make(chan string, 1)
	server, _ := serve(t, answer(newsFeed(news), nil))
	news <- "hello"
	assert.Equal(t, "event: news\ndata: hello\n\n", server.Open("/").Until("\n\n"))
}

func chat(*handler.Request) (handler.Response, error) {
	return handler.Upgrade(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		conn, err := websocket.Accept(w, r, nil)
		if err != nil {
			return // Accept has answered
		}
		defer context.AfterFunc(r.Context(), func() { _ = conn.Close(websocket.StatusGoingAway, "restarting") })()
		defer func() { _ = conn.CloseNow() }()
		for ctx := context.WithoutCancel(r.Context()); ; {
			kind, message, err := conn.Read(ctx)
			if err != nil || conn.Write(ctx, kind, message) != nil {
				return
			}
		}
	})), nil
}

func TestTheManualsWebSocketSaysGoodbye(t *testing.T) {
	s := newService(t, "")
	s.Get("/", handler.Func(chat))
	server, ctx := rig.Serve(t, s.app), rig.Context(t)
	converse(t, server)

	conn, _, err := websocket.Dial(ctx, server.URL, &websocket.DialOptions{HTTPClient: server.Client}) //nolint:bodyclose // The connection owns it.
	require.NoError(t, err)
	stopped := make(chan error, 1)
	go func() { stopped <- s.app.Shutdown(ctx) }()
	_, _, err = conn.Read(ctx)
	assert.Equal(t, websocket.StatusGoingAway, websocket.CloseStatus(err))
	assert.NoError(t, rig.Await(t, stopped))
}

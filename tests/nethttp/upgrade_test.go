package nethttp

import (
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/coder/websocket"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/pipeline"
	"github.com/shallot/shallot/tests/internal/rig"
)

func echoSocket(w http.ResponseWriter, r *http.Request) {
	conn, err := websocket.Accept(w, r, nil)
	if err != nil {
		return
	}
	defer func() { _ = conn.CloseNow() }()
	for {
		kind, message, err := conn.Read(r.Context())
		if err != nil || conn.Write(r.Context(), kind, message) != nil {
			return
		}
	}
}

// converse holds a WebSocket conversation, and returns the handshake's headers.
func converse(t *testing.T, server *rig.Server) http.Header {
	t.Helper()
	ctx := rig.Context(t)
	conn, res, err := websocket.Dial(ctx, server.URL, &websocket.DialOptions{ //nolint:bodyclose // The connection owns it.
		HTTPClient: server.Client, HTTPHeader: http.Header{"Accept-Encoding": {"gzip"}},
	})
	require.NoError(t, err)
	defer func() { _ = conn.CloseNow() }()
	conn.SetReadLimit(-1)
	for _, sent := range []string{"hello", large[:20_000]} {
		require.NoError(t, conn.Write(ctx, websocket.MessageText, []byte(sent)))
		_, got, err := conn.Read(ctx)
		require.NoError(t, err)
		require.True(t, string(got) == sent)
	}
	require.NoError(t, conn.Close(websocket.StatusNormalClosure, ""))
	return res.Header
}

func TestWebSocketsPassAnyStack(t *testing.T) {
	test := func(t *testing.T, layers ...layer) {
		for _, h := range []handler.Handler{adapt(echoSocket), answer(handler.Upgrade(http.HandlerFunc(echoSocket)), nil)} {
			observe, done := completions()
			server, log := serve(t, h, append([]layer{observe, stamp()}, layers...)...)
			assert.Equal(t, "yes", converse(t, server).Get("X-Stamp"))
			sent := rig.Await(t, done)
			assert.Equal(t, 101, sent.Status)
			assert.NoError(t, sent.Err)
			assert.Empty(t, log.String())
		}
	}
	stacks(t, test)
	t.Run("TimeoutHandler", func(t *testing.T) { test(t, timeoutHandler(rig.Patience)) })
}

func TestWebSocketsPassTheBuiltInsHooksAndProxy(t *testing.T) {
	upstream := rig.ServeHandler(t, http.HandlerFunc(echoSocket))
	s := newService(t, `
middlewares: {http: [request-id, cors, compress, etag, envelope, timeout]}
routes: {http: [{path: /, handler: {use: proxy, with: {to: "`+upstream.URL+`"}}}]}`)
	s.Use(core.UseValue(foreign(passOn)))
	text := pipeline.HookFunc(func(c *pipeline.HookCall) error { write(c, "text"); return nil })
	s.Hooks("/*", map[pipeline.Event]pipeline.Hook{pipeline.BeforeServe: text, pipeline.BeforeOutput: text})
	assert.NotEmpty(t, converse(t, rig.Serve(t, s.app)).Get("X-Request-Id"))
}

func TestARefusedHandshakeIsAnOrdinaryResponse(t *testing.T) {
	stacks(t, func(t *testing.T, layers ...layer) {
		for _, h := range []handler.Handler{adapt(echoSocket), answer(handler.Upgrade(http.HandlerFunc(echoSocket)), nil)} {
			observe, done := completions()
			server, _ := serve(t, h, append([]layer{observe}, layers...)...)
			assert.Equal(t, 426, server.Get("/").Status)
			assert.Equal(t, 426, rig.Await(t, done).Status)
		}
	})
}

func exchange(t *testing.T, server *rig.Server) string {
	t.Helper()
	conn := server.Dial()
	conn.Send("GET / HTTP/1.1\r\nHost: x\r\n\r\n")
	sent, err := io.ReadAll(conn.In)
	require.NoError(t, err)
	return string(sent)
}

func TestNothingIsWrittenAfterAHijack(t *testing.T) {
	const raw = "HTTP/1.1 101 Switching Protocols\r\n\r\nraw bytes"
	stacks(t, func(t *testing.T, layers ...layer) {
		late := make(chan error, 1)
		var serverLog rig.Log
		h := adapt(func(w http.ResponseWriter, _ *http.Request) {
			conn, _, err := http.NewResponseController(w).Hijack()
			if assert.NoError(t, err) {
				write(conn, raw)
				_, err = io.WriteString(w, "more")
				_ = conn.Close()
			}
			late <- err
		})
		observe, done := completions()
		server := httptest.NewUnstartedServer(pipeline.ToHandler(pipeline.Chain(h, append([]layer{observe}, layers...)...)))
		server.Config.ErrorLog = log.New(&serverLog, "", 0)
		server.Start()
		defer server.Close()

		assert.Equal(t, raw, exchange(t, rig.At(t, server.URL)))
		assert.ErrorIs(t, rig.Await(t, late), http.ErrHijacked)
		rig.Await(t, done)
		assert.Empty(t, serverLog.String())
	})
}

func TestATunnelMayFlushItsStatusBeforeItHijacks(t *testing.T) {
	stacks(t, func(t *testing.T, layers ...layer) {
		server, log := serve(t, adapt(func(w http.ResponseWriter, _ *http.Request) {
			control := http.NewResponseController(w)
			assert.NoError(t, control.Flush())
			if conn, _, err := control.Hijack(); assert.NoError(t, err) {
				write(conn, "tunnel")
				_ = conn.Close()
			}
		}), layers...)
		head, rest, _ := strings.Cut(exchange(t, server), "\r\n\r\n")
		assert.Contains(t, head, "200 OK")
		assert.Equal(t, "tunnel", rest)
		assert.Empty(t, log.String())
	})
}

func TestAPanicClosesAHijackedConnection(t *testing.T) {
	hijack := func(w http.ResponseWriter, _ *http.Request) {
		_, _, err := http.NewResponseController(w).Hijack()
		assert.NoError(t, err)
		panic("in the socket")
	}
	stacks(t, func(t *testing.T, layers ...layer) {
		for _, h := range []handler.Handler{adapt(hijack), answer(handler.Upgrade(http.HandlerFunc(hijack)), nil)} {
			server, log := serve(t, h, layers...)
			assert.Empty(t, exchange(t, server))
			log.AwaitText(t, "in the socket")
		}
	})
}

func TestAHandlerCanAnswerWhereHijackingIsImpossible(t *testing.T) {
	h := pipeline.ToMiddleware(stamp())(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		_, _, err := http.NewResponseController(w).Hijack()
		assert.ErrorIs(t, err, http.ErrNotSupported)
		http.Error(w, "no sockets here", http.StatusNotImplemented)
	}))
	reply := rig.ServeHandler(t, around(hideControls)(h)).Get("/")
	assert.Equal(t, 501, reply.Status)
	assert.Equal(t, "no sockets here\n", reply.Body)
}

func TestALayerCanRefuseAnUpgradeOnTheWayOut(t *testing.T) {
	refused := make(chan error, 1)
	server, _ := serve(t, adapt(func(w http.ResponseWriter, _ *http.Request) {
		_, _, err := http.NewResponseController(w).Hijack()
		refused <- err
	}), pipeline.After(func(_ *handler.Request, res handler.Response, _ error) (handler.Response, error) {
		assert.Equal(t, handler.Upgraded, res.Kind())
		return handler.Response{}, handler.NewError(403, "no sockets")
	}), foreign(passOn))
	assert.Equal(t, 403, server.Get("/").Status)
	assert.Error(t, rig.Await(t, refused))
}

func TestAHijackAfterTheResponseFailsCleanly(t *testing.T) {
	sent, failed := make(chan struct{}), make(chan error, 1)
	var hijackErr error
	server, _ := serve(t, pipeline.FromHandler(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		_, _, hijackErr = http.NewResponseController(w).Hijack()
	})), pipeline.MiddlewareFunc(func(req *handler.Request, next handler.Handler) (handler.Response, error) {
		go func() {
			<-sent
			_, err := next.Handle(req)
			failed <- err
		}()
		return handler.Text(202, "later"), nil
	}))
	assert.Equal(t, 202, server.Get("/").Status)
	close(sent)
	require.NoError(t, rig.Await(t, failed))
	assert.ErrorContains(t, hijackErr, "has been sent")
}

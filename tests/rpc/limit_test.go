package rpc_test

import (
	"bytes"
	"io"
	"net/http"
	"strings"
	"testing"
	"testing/iotest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"google.golang.org/grpc/codes"
	"google.golang.org/protobuf/types/known/wrapperspb"

	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/pipeline"
	"github.com/shallot/shallot/tests/internal/rig"
)

var limits = map[string]setting{
	"max_body":   {server: "max_body: 2KiB", layers: recommended()},
	"body-limit": {layers: recommended("body-limit", "{use: body-limit, with: {max: 2KiB}}")},
}

func TestABodysLimitIsForEachMessageOfAStream(t *testing.T) {
	fits, tooLarge := strings.Repeat("a", 1500), strings.Repeat("a", 2500)
	for name, s := range limits {
		t.Run(name, func(t *testing.T) {
			everyWay(t, s, func(t *testing.T, _ *app, c client) {
				sum, chat := c.open("Sum"), c.open("Chat")
				for range 10 {
					require.NoError(t, sum.send(wrapperspb.String(fits)))
					_, err := chat.exchange(fits)
					require.NoError(t, err)
				}
				total, err := sum.rest()
				require.NoError(t, err)
				assert.Equal(t, []string{"15000"}, total)

				_, err = chat.exchange(tooLarge)
				assertStatus(t, err, codes.ResourceExhausted, "")
				assertRefused(t, c, tooLarge, codes.ResourceExhausted, "")
			})
		})
	}
}

func TestClaimingToBeACallLiftsNoLimit(t *testing.T) {
	// It is well formed, and the handler even answers in kind.
	messages := bytes.Repeat([]byte("\x00\x00\x00\x00\x03abc"), 1000)
	for name, s := range limits {
		read := make(chan int64, 1)
		drain := http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			w.Header().Set("Content-Type", r.Header.Get("Content-Type"))
			w.(http.Flusher).Flush()
			n, _ := io.Copy(io.Discard, r.Body)
			read <- n
		})
		_, addr := listenH2C(t, drain)
		a := start(t, s, false, func(r *core.Router) {
			r.Post("/shop.v1.Native/Put", handler.Func(func(req *handler.Request) (handler.Response, error) {
				n, err := io.Copy(io.Discard, req.HTTP().Body)
				read <- n
				return handler.Empty(200), err
			}))
			r.Mount("/", drain)
			r.Post("/files/*", proxyTo("h2c://"+addr))
			r.Post("/shop.v1.Plain/*", proxyTo("h2c://"+addr), core.Meta("shallot.rpc", "unary"))
			r.MountService(echoService, pipeline.FromHandler(drain))
		})
		send := func(path, contentType string) int64 {
			server := a.http2(t)
			body := io.MultiReader(iotest.OneByteReader(bytes.NewReader(messages[:20])), bytes.NewReader(messages[20:]))
			if res, err := server.Client.Post(server.URL+path, contentType, body); err == nil {
				_, _ = io.Copy(io.Discard, res.Body)
				_ = res.Body.Close()
			}
			return rig.Await(t, read)
		}
		for _, contentType := range []string{"application/grpc", "application/connect+json"} {
			for _, path := range []string{"/upload", "/any.Thing/Put", "/shop.v1.Native/Put", "/files/shop.v1.Echo/Chat", "/shop.v1.Plain/Put", echo + "Say"} {
				assert.LessOrEqual(t, send(path, contentType), int64(2048), "%s on %s", name, path)
			}
			assert.EqualValues(t, len(messages), send(echo+"Chat", contentType), name)
		}
		assert.LessOrEqual(t, send(echo+"Chat", "text/plain"), int64(2048), name)
	}
}

func TestAnOrdinaryRouteKeepsItsOrdinaryRefusal(t *testing.T) {
	a := start(t, setting{server: "max_body: 2KiB"}, false, func(r *core.Router) { r.Mount("/api", http.NotFoundHandler()) })
	assert.Equal(t, 413, a.http2(t).Do("POST", "/api/upload", bytes.NewReader(make([]byte, 3000)), "Content-Type", "application/grpc").Status)
}

// The timeout is long enough for a write on a busy machine, and short enough to outwait.
const (
	timeouts = "read_timeout: 1s, write_timeout: 1s, idle_timeout: 1s"
	pause    = 1300 * time.Millisecond
)

func TestAQuietStreamOutlivesTheServersTimeouts(t *testing.T) {
	var checks []func()
	for _, way := range arrangements {
		a := start(t, setting{server: timeouts, layers: recommended()}, way.secure, func(r *core.Router) { way.routes(t, r, nil) })
		clients := []client{a.grpcClient(t)}
		if way.connect {
			clients = append(clients, a.connectClient(t))
		}
		for _, c := range clients {
			sum, chat, split := c.open("Sum"), c.open("Chat"), c.open("Split")
			require.NoError(t, sum.send(wrapperspb.String("one")))
			require.NoError(t, split.send(wrapperspb.String(pause.String())))
			require.NoError(t, split.finish())
			_, err := chat.exchange("one")
			require.NoError(t, err)
			checks = append(checks, func() {
				_, _ = sum.send(wrapperspb.String("two")), chat.send(wrapperspb.String("two"))
				for want, s := range map[string]stream{"6": sum, "two": chat, pause.String(): split} {
					got, err := s.rest()
					assert.NoError(t, err, way.name)
					assert.Equal(t, []string{want}, got, way.name)
				}
			})
		}
	}
	time.Sleep(pause)
	for _, check := range checks {
		check()
	}
}

func TestAStreamThatBeganInTimeOutlivesTheTimeoutLayer(t *testing.T) {
	var chats []stream
	for _, way := range arrangements {
		a := start(t, setting{layers: "{use: timeout, with: {after: 2s}}"}, way.secure, func(r *core.Router) { way.routes(t, r, nil) })
		chat := a.grpcClient(t).open("Chat")
		_, err := chat.exchange("one")
		require.NoError(t, err)
		chats = append(chats, chat)
	}
	time.Sleep(2200 * time.Millisecond)
	for i, chat := range chats {
		got, err := chat.exchange("two")
		assert.NoError(t, err, arrangements[i].name)
		assert.Equal(t, "two", got)
	}
}

func TestAClientThatStallsWithinAMessageMeetsTheReadTimeout(t *testing.T) {
	a := start(t, setting{server: "read_timeout: 1s"}, false, func(r *core.Router) { r.MountGRPC(newGRPCServer()) })
	body, w := io.Pipe()
	defer func() { _ = w.Close() }()
	go func() { _, _ = io.WriteString(w, "\x00\x00\x00\x00\x09half") }()
	server := a.http2(t)
	res, err := server.Client.Post(server.URL+echo+"Chat", "application/grpc", body)
	require.NoError(t, err)
	defer func() { _ = res.Body.Close() }()
	_, err = io.Copy(io.Discard, res.Body)
	require.NoError(t, err)
	assert.Equal(t, "4", res.Trailer.Get("Grpc-Status"))
}

package rpc_test

import (
	"errors"
	"fmt"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"connectrpc.com/connect"
	"github.com/golang-jwt/jwt/v5"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/metadata"

	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/middleware"
	"github.com/shallot/shallot/pipeline"
	"github.com/shallot/shallot/tests/internal/rig"
)

func TestEveryKindOfCallPassesTheRecommendedStack(t *testing.T) {
	everyWay(t, setting{layers: recommended()}, func(t *testing.T, _ *app, c client) {
		long := strings.Repeat("layers", 20_000)
		for _, word := range []string{"hello", "", long} {
			got, err := c.unary("Say", word)
			require.NoError(t, err)
			assert.True(t, got == word)
		}
		_, err := c.unary("Say", "fail")
		assertStatus(t, err, codes.NotFound, missing)

		words, err := c.split("a " + long + " c")
		require.NoError(t, err)
		assert.True(t, strings.Join(words, " ") == "a "+long+" c")
		words, err = c.split("a fail")
		assert.Equal(t, []string{"a"}, words)
		assertStatus(t, err, codes.NotFound, missing)

		chat := c.open("Chat")
		for _, word := range []string{"one", "two", "three"} {
			got, err := chat.exchange(word)
			require.NoError(t, err)
			assert.Equal(t, word, got)
		}
		_, err = chat.rest()
		require.NoError(t, err)

		// The server ends these while the client could still send.
		chat = c.open("Chat")
		_, err = chat.exchange("one")
		require.NoError(t, err)
		_, err = chat.exchange("fail")
		assertStatus(t, err, codes.NotFound, missing)
		_, err = c.open("Chat").exchange("fail")
		assertStatus(t, err, codes.NotFound, missing)

		_, err = c.unary("Unheard", "hello")
		assertStatus(t, err, codes.Unimplemented, "")
	})
}

// assertRefused makes a unary, a server-streaming and a bidirectional call.
func assertRefused(t *testing.T, c client, word string, code codes.Code, message string, headers ...string) {
	t.Helper()
	_, err := c.unary("Say", word, headers...)
	assertStatus(t, err, code, message)
	_, err = c.split(word, headers...)
	assertStatus(t, err, code, message)
	_, err = c.open("Chat", headers...).exchange(word)
	assertStatus(t, err, code, message)
}

const secret = "0123456789abcdef0123456789abcdef"

func bearer(t *testing.T, subject, scope string) []string {
	token, err := jwt.NewWithClaims(jwt.SigningMethodHS256, jwt.MapClaims{"sub": subject, "scope": scope, "exp": 1 << 33}).SignedString([]byte(secret))
	require.NoError(t, err)
	return []string{"Authorization", "Bearer " + token}
}

func TestABuiltInsRefusalHasItsCode(t *testing.T) {
	everyWay(t, setting{layers: recommended(), options: []core.Option{
		core.Use("jwt", core.With(map[string]any{"secret": secret})),
		core.Use("require-scope", core.With(map[string]any{"scopes": "echo"})),
		core.Use("rate-limit", core.With(map[string]any{"key": "subject", "limit": 1, "per": "1h"})),
	}}, func(t *testing.T, _ *app, c client) {
		assertRefused(t, c, "a", codes.Unauthenticated, "")
		assertRefused(t, c, "a", codes.PermissionDenied, "", bearer(t, t.Name(), "other")...)
		token := bearer(t, t.Name(), "echo")
		_, err := c.unary("Say", "a", token...)
		require.NoError(t, err)
		assertRefused(t, c, "a", codes.ResourceExhausted, "", token...)
	})
}

func TestATimeoutIsDeadlineExceeded(t *testing.T) {
	everyWay(t, setting{layers: recommended("timeout", "{use: timeout, with: {after: 20ms}}")}, func(t *testing.T, _ *app, c client) {
		assertRefused(t, c, "1h", codes.DeadlineExceeded, "the request took too long")
	})
}

// refuser refuses in the way that the header X-How names.
func refuser(req *handler.Request, next handler.Handler) (handler.Response, error) {
	switch how := req.HTTP().Header.Get("X-How"); how {
	case "":
		return next.Handle(req)
	case "response":
		return handler.Text(403, "not for you"), nil
	case "exit":
		return handler.Response{}, handler.ExitAll(handler.Problem(403, "not for you"))
	case "net/http":
		return pipeline.FromHandler(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { http.Error(w, "not for you", http.StatusForbidden) })).Handle(req)
	case "private":
		return handler.Response{}, errors.New("private cause")
	case "panic":
		panic("private cause")
	default:
		status, _ := strconv.Atoi(how)
		return handler.Response{}, fmt.Errorf("private cause: %w", handler.NewError(status, missing))
	}
}

func TestAnyLayersRefusalReachesTheClientInItsProtocol(t *testing.T) {
	for name, layers := range map[string]string{"alone": "", "in the stack": recommended("rate-limit, ", "")} {
		t.Run(name, func(t *testing.T) {
			a := start(t, setting{layers: layers}, false, func(r *core.Router) {
				r.Mount(echo, newConnectHandler(), core.UseFunc(refuser))
			})
			a.eachClient(t, true, func(t *testing.T, c client) {
				for _, how := range []string{"response", "exit", "net/http"} {
					assertRefused(t, c, "a", codes.PermissionDenied, "not for you", "X-How", how)
				}
				for _, how := range []string{"private", "panic"} {
					assertRefused(t, c, "a", codes.Internal, "Internal Server Error", "X-How", how)
				}
				for how, code := range map[string]codes.Code{
					"400": codes.InvalidArgument, "404": codes.NotFound, "409": codes.Aborted, "418": codes.Unknown, "503": codes.Unavailable,
				} {
					assertRefused(t, c, "a", code, missing, "X-How", how)
				}
			})
		})
	}
}

func TestARefusalKeepsItsHeadersAndSurvivesAnErrorHandlersSuccess(t *testing.T) {
	a := start(t, setting{layers: "request-id"}, false, func(r *core.Router) {
		r.MountService(echoService, pipeline.FromHandler(newConnectHandler()), core.Use("jwt", core.With(map[string]any{"secret": secret})))
		r.OnError(handler.ErrorFunc(func(*handler.Request, error) (handler.Response, error) {
			return handler.JSON(200, map[string]any{"code": 7, "message": "sign in"}), nil
		}))
	})
	a.eachClient(t, true, func(t *testing.T, c client) { assertRefused(t, c, "a", codes.Unauthenticated, "sign in") })
	_, err := a.connectClient(t, connect.WithGRPC()).unary("Say", "a")
	refusal, _ := errors.AsType[*connect.Error](err)
	require.NotNil(t, refusal)
	assert.Contains(t, refusal.Meta().Get("Www-Authenticate"), "Bearer")
	assert.NotEmpty(t, refusal.Meta().Get("X-Request-Id"))
}

func TestConnectByGETAndOverHTTP1(t *testing.T) {
	a := start(t, setting{layers: recommended()}, false, func(r *core.Router) {
		r.MountService(echoService, pipeline.FromHandler(newConnectHandler()), core.UseFunc(refuser))
	})
	for _, option := range []connect.ClientOption{connect.WithHTTPGet(), connect.WithGRPCWeb()} {
		c := connectClient{t, a.http1(t), []connect.ClientOption{option, connect.WithIdempotency(connect.IdempotencyNoSideEffects)}}
		got, err := c.unary("Say", "hello")
		require.NoError(t, err)
		assert.Equal(t, "hello", got)
		_, err = c.unary("Say", "hello", "X-How", "429")
		assertStatus(t, err, codes.ResourceExhausted, missing)
		_, err = c.split("hello", "X-How", "429")
		assertStatus(t, err, codes.ResourceExhausted, missing)
	}
	byCurl := a.http1(t).Do("POST", echo+"Say", strings.NewReader(`"a"`), "Content-Type", "application/json", "X-How", "response")
	assert.Equal(t, 403, byCurl.Status)
	assert.JSONEq(t, `{"code":"permission_denied","message":"not for you"}`, byCurl.Body)
}

func TestAnUpstreamThatGoesIsUnavailable(t *testing.T) {
	for _, name := range []string{"grpc-go", "Connect"} {
		var leave func()
		var addr string
		if name == "grpc-go" {
			server, at := listenGRPC(t)
			leave, addr = server.Stop, at
		} else {
			server, at := listenH2C(t, newConnectHandler())
			leave, addr = func() { _ = server.Config.Close() }, at
		}
		a := start(t, setting{layers: recommended()}, false, func(r *core.Router) { r.Post("/*", proxyTo("h2c://"+addr)) })
		var c client = a.connectClient(t)
		if name == "grpc-go" {
			c = a.grpcClient(t)
		}
		chat := c.open("Chat")
		_, err := chat.exchange("one")
		require.NoError(t, err)
		leave()
		_, err = chat.receive()
		assertStatus(t, err, codes.Unavailable, "the stream was cut short")
		assertRefused(t, c, "a", codes.Unavailable, "the upstream server failed")
	}
}

func TestAProcedureReadsTheLayersKeysAndItsMetadataReachTheClient(t *testing.T) {
	server := newGRPCServer(grpc.StreamInterceptor(func(srv any, s grpc.ServerStream, _ *grpc.StreamServerInfo, next grpc.StreamHandler) error {
		req, _ := handler.FromContext(s.Context())
		subject, _ := middleware.SubjectKey.Get(req)
		_ = s.SetHeader(metadata.Pairs("x-subject", subject))
		s.SetTrailer(metadata.Pairs("x-cost-bin", "\x00\xff"))
		return next(srv, s)
	}))
	a := start(t, setting{layers: recommended(), rest: auth}, false, func(r *core.Router) { r.MountGRPC(server, core.Use("auth")) })
	ctx := metadata.AppendToOutgoingContext(rig.Context(t), bearer(t, "ann", "")...)
	var header, trailer metadata.MD
	require.NoError(t, a.grpcClient(t).conn.Invoke(ctx, echo+"Split", &text{Value: "a"}, new(text), grpc.Header(&header), grpc.Trailer(&trailer)))
	assert.Equal(t, []string{"ann"}, header["x-subject"])
	assert.Len(t, header["x-request-id"], 1)
	assert.Equal(t, []string{"\x00\xff"}, trailer["x-cost-bin"])
}

func TestGRPCReachesAUnixSocket(t *testing.T) {
	dir, err := os.MkdirTemp("", "rpc") // a test's own directory can be too long for a socket
	require.NoError(t, err)
	t.Cleanup(func() { _ = os.RemoveAll(dir) })
	listener, err := net.Listen("unix", filepath.Join(dir, "s"))
	require.NoError(t, err)
	server := newGRPCServer()
	go func() { _ = server.Serve(listener) }()
	t.Cleanup(server.Stop)

	a := start(t, setting{server: "max_body: 20"}, false, func(r *core.Router) { r.Post("/*", proxyTo("unix:"+listener.Addr().String())) })
	chat := a.grpcClient(t).open("Chat")
	defer chat.cancel()
	for range 5 {
		got, err := chat.exchange("hello")
		require.NoError(t, err)
		assert.Equal(t, "hello", got)
	}
}

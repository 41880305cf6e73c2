package rpc_test

import (
	"bytes"
	"compress/gzip"
	"context"
	"encoding/binary"
	"io"
	"net"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	otelcodes "go.opentelemetry.io/otel/codes"
	"golang.org/x/net/http2"
	"golang.org/x/net/http2/hpack"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/wrapperspb"

	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/pipeline"
	"github.com/shallot/shallot/tests/internal/rig"
)

// resetting is an HTTP/2 upstream that resets each stream with code, after the
// response's headers if late is set.
func resetting(t *testing.T, code http2.ErrCode, late bool) string {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	context.AfterFunc(t.Context(), func() { _ = listener.Close() })
	serve := func(conn net.Conn) {
		context.AfterFunc(t.Context(), func() { _ = conn.Close() })
		_, _ = io.CopyN(io.Discard, conn, int64(len(http2.ClientPreface)))
		frames := http2.NewFramer(conn, conn)
		_ = frames.WriteSettings()
		for frame, err := frames.ReadFrame(); err == nil; frame, err = frames.ReadFrame() {
			if id := frame.Header().StreamID; frame.Header().Type == http2.FrameHeaders {
				if late {
					var block bytes.Buffer
					headers := hpack.NewEncoder(&block)
					_ = headers.WriteField(hpack.HeaderField{Name: ":status", Value: "200"})
					_ = headers.WriteField(hpack.HeaderField{Name: "content-type", Value: "application/grpc", Sensitive: true})
					_ = frames.WriteHeaders(http2.HeadersFrameParam{StreamID: id, BlockFragment: block.Bytes(), EndHeaders: true})
					time.Sleep(50 * time.Millisecond)
				}
				_ = frames.WriteRSTStream(id, code)
			}
		}
	}
	go func() {
		for conn, err := listener.Accept(); err == nil; conn, err = listener.Accept() {
			go serve(conn)
		}
	}()
	return "h2c://" + listener.Addr().String()
}

func proxying(t *testing.T, s setting, to string) *app {
	return start(t, s, false, func(r *core.Router) { r.Handle("ANY", "/*", proxyTo(to)) })
}

func TestAnUpstreamsResetKeepsItsMeaning(t *testing.T) {
	for reset, want := range map[http2.ErrCode]codes.Code{
		http2.ErrCodeCancel: codes.Canceled, http2.ErrCodeEnhanceYourCalm: codes.ResourceExhausted,
		http2.ErrCodeInternal: codes.Internal, http2.ErrCodeInadequateSecurity: codes.PermissionDenied,
	} {
		for _, late := range []bool{false, true} {
			_, err := proxying(t, setting{layers: recommended()}, resetting(t, reset, late)).grpcClient(t).unary("Say", "a")
			assertStatus(t, err, want, "")
		}
	}
}

func TestAnUpstreamsOwnStatusWinsOverItsHTTPOne(t *testing.T) {
	for _, prefix := range []string{"", http.TrailerPrefix} {
		_, addr := listenH2C(t, http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
			w.Header().Set(prefix+"Grpc-Status", "8")
			w.Header().Set(prefix+"Grpc-Message", "slow%20down")
			w.WriteHeader(503)
		}))
		_, err := proxying(t, setting{layers: recommended()}, "h2c://"+addr).grpcClient(t).unary("Say", "a")
		assertStatus(t, err, codes.ResourceExhausted, "slow down")
	}
}

var asConnect = []string{"Content-Type", "application/json", "Connect-Protocol-Version", "1"}

func TestAConnectErrorIsLoggedByItsOwnCodeHoweverItIsSent(t *testing.T) {
	_, addr := listenH2C(t, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		how, body := r.Header.Get("X-Request-Id"), []byte(`{"code":"already_exists","message":"taken"}`)
		if how == "moved" {
			http.Redirect(w, r, "/elsewhere", http.StatusFound)
			return
		}
		if w.Header().Set("Content-Type", "application/json"); strings.Contains(how, "gzipped") {
			var packed bytes.Buffer
			packer := gzip.NewWriter(&packed)
			_, _ = packer.Write(body)
			_ = packer.Close()
			w.Header().Set("Content-Encoding", "gzip")
			body = packed.Bytes()
		}
		if w.WriteHeader(409); strings.Contains(how, "chunked") {
			_ = http.NewResponseController(w).Flush()
			time.Sleep(20 * time.Millisecond)
		}
		_, _ = w.Write(body)
	}))
	a := proxying(t, setting{layers: recommended()}, "h2c://"+addr)
	for how, want := range map[string]string{"chunked": "AlreadyExists", "gzipped": "AlreadyExists", "chunked-gzipped": "AlreadyExists", "moved": "Unknown"} {
		reply := a.http1(t).Do("POST", echo+"Say", strings.NewReader("{}"), append(asConnect, "X-Request-Id", how)...)
		assert.NotEmpty(t, reply.Body+reply.Header.Get("Location"))
		assert.Contains(t, a.awaitLine(t, how), "rpc_status="+want)
	}
}

func TestAWrongProcedureOrVerbGetsConnectsAnswer(t *testing.T) {
	a := start(t, setting{layers: recommended()}, false, func(r *core.Router) { r.MountService(echoService, pipeline.FromHandler(newConnectHandler())) })
	for request, status := range map[string]int{"POST Unheard": 404, "PUT Say": 405, "DELETE Say": 405, "GET Split?connect=v1": 405} {
		method, procedure, _ := strings.Cut(request, " ")
		reply := a.http1(t).Do(method, echo+procedure, nil, asConnect...)
		assert.Equal(t, status, reply.Status, request)
		assert.Contains(t, reply.Body, `{"code":"unimplemented"`, request)
		assert.Equal(t, status == 405, reply.Header.Get("Allow") != "")
	}
}

func TestAStreamOfAKnownLengthIsLimitedForEachMessage(t *testing.T) {
	message := func(size int) string {
		body := `"` + strings.Repeat("a", size) + `"`
		return string(binary.BigEndian.AppendUint32([]byte{0}, uint32(len(body)))) + body
	}
	a := start(t, setting{server: "max_body: 200", layers: "{use: body-limit, with: {max: 150}}"}, false, func(r *core.Router) {
		r.MountService(echoService, pipeline.FromHandler(newConnectHandler()))
		r.Post("/Acme.Shop.Echo/*", pipeline.FromHandler(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			r.URL.Path = echo + "Sum"
			newConnectHandler().ServeHTTP(w, r)
		})))
	})
	for _, path := range []string{echo + "Sum", "/Acme.Shop.Echo/Sum"} {
		for body, want := range map[string]string{strings.Repeat(message(50), 20): `"1000"`, message(160) + message(50): "resource_exhausted"} {
			assert.Contains(t, a.http2(t).Do("POST", path, strings.NewReader(body), "Content-Type", "application/connect+json").Body, want, path)
		}
	}
}

func TestTheSpanOfAClientThatLeftHasNoStatus(t *testing.T) {
	entered := make(chan struct{})
	a := start(t, setting{layers: "tracing"}, false, func(r *core.Router) {
		r.Post(echo+"Say", handler.Func(func(req *handler.Request) (handler.Response, error) {
			close(entered)
			<-req.Context().Done()
			return handler.Response{}, req.Context().Err()
		}))
	})
	conn := a.http1(t).Dial()
	conn.Send("POST " + echo + "Say HTTP/1.1\r\nHost: a\r\nConnect-Protocol-Version: 1\r\n\r\n")
	rig.Await(t, entered)
	require.NoError(t, conn.Close())
	require.Eventually(t, func() bool { return len(a.spans.Ended()) == 1 }, rig.Patience, tick)
	span := a.spans.Ended()[0]
	assert.Equal(t, otelcodes.Unset, span.Status().Code)
	for _, attribute := range span.Attributes() {
		assert.NotEqual(t, "http.response.status_code", string(attribute.Key))
	}
}

func TestAQuietStreamOutlivesTheStallTimeoutButHalfAMessageDoesNot(t *testing.T) {
	const server = "stall_timeout: 300ms"
	everyWay(t, setting{server: server}, func(t *testing.T, _ *app, c client) {
		chat := c.open("Chat")
		defer chat.cancel()
		for _, word := range []string{"a", "b"} {
			got, err := chat.exchange(word)
			require.NoError(t, err)
			assert.Equal(t, word, got)
			time.Sleep(400 * time.Millisecond)
		}
	})
	behindAMux := start(t, setting{server: server}, false, func(r *core.Router) { r.Mount("/", newConnectHandler()) }).grpcClient(t).open("Chat")
	defer behindAMux.cancel()
	time.Sleep(600 * time.Millisecond)
	_, err := behindAMux.exchange("a")
	require.NoError(t, err)

	a := start(t, setting{server: server}, false, func(r *core.Router) { r.MountGRPC(newGRPCServer()) })
	rest, more := io.Pipe()
	defer func() { _ = more.Close() }()
	half := struct {
		io.Reader
		io.Closer
	}{io.MultiReader(strings.NewReader("\x00\x00\x00\x00\x09half"), rest), rest}
	req, err := http.NewRequest("POST", a.http2(t).URL+echo+"Sum", half)
	require.NoError(t, err)
	req.Header.Set("Content-Type", "application/grpc")
	res, err := a.http2(t).Client.Do(req)
	require.NoError(t, err)
	_, _ = io.Copy(io.Discard, res.Body)
	require.NoError(t, res.Body.Close())
	assert.Equal(t, "4", res.Trailer.Get("Grpc-Status"))
}

func TestTheCallsOwnDeadlineEndsAStreamThatOutlivedTheTimeout(t *testing.T) {
	a := start(t, setting{layers: "{use: timeout, with: {after: 500ms}}"}, false, func(r *core.Router) { r.MountGRPC(newGRPCServer()) })
	words, err := proto.Marshal(wrapperspb.String("a 1h"))
	require.NoError(t, err)
	body := append(binary.BigEndian.AppendUint32([]byte{0}, uint32(len(words))), words...)
	// This client doesn't watch the deadline itself.
	reply := a.http2(t).Do("POST", echo+"Split", bytes.NewReader(body), "Content-Type", "application/grpc", "Grpc-Timeout", "1S")
	assert.Contains(t, reply.Body, "a")
}

func TestAClientCannotFloodAMountedServer(t *testing.T) {
	a := start(t, setting{}, false, func(r *core.Router) { r.MountGRPC(newGRPCServer()) })
	for _, size := range []int{100, 64 << 10} {
		c := a.grpcClient(t)
		chat, word, before := c.open("Chat"), wrapperspb.String(strings.Repeat("a", size)), rig.Heap()
		require.NoError(t, chat.send(wrapperspb.String("1h"))) // which the procedure takes for an order to pause
		var sent atomic.Int64
		flooded := make(chan struct{})
		go func() {
			defer close(flooded)
			for sent.Add(int64(size)) < 200<<20 && chat.send(word) == nil {
			}
		}()
		for last := int64(-1); last != sent.Load(); time.Sleep(500 * time.Millisecond) {
			last = sent.Load()
		}
		assert.Less(t, sent.Load(), int64(32<<20))
		assert.Less(t, rig.Heap()-before, int64(48<<20))
		_, err := c.unary("Say", "a")
		assert.NoError(t, err, "other calls on its connection go on")
		chat.cancel()
		rig.Await(t, flooded)
	}
}

func TestAProcedureThatFallsBehindStillGetsEverything(t *testing.T) {
	server := grpc.NewServer()
	server.RegisterService(&grpc.ServiceDesc{ServiceName: echoService.Name, Streams: []grpc.StreamDesc{{
		StreamName: "Sum", ClientStreams: true, Handler: func(_ any, s grpc.ServerStream) error {
			time.Sleep(500 * time.Millisecond)
			typed := &grpc.GenericServerStream[text, text]{ServerStream: s}
			return peer{ctx: s.Context(), receive: typed.Recv, send: typed.Send}.sum()
		},
	}}}, nil)
	sum := start(t, setting{}, false, func(r *core.Router) { r.MountGRPC(server) }).grpcClient(t).open("Sum")
	for range 20 {
		require.NoError(t, sum.send(wrapperspb.String(strings.Repeat("a", 3_000_000))))
	}
	total, err := sum.rest()
	require.NoError(t, err)
	assert.Equal(t, []string{"60000000"}, total)
}

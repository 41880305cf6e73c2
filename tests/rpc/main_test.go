// Package rpc_test makes calls with grpc-go and connect-go through the pipeline.
package rpc_test

import (
	"context"
	"crypto/tls"
	"net"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"connectrpc.com/connect"
	"github.com/stretchr/testify/require"
	sdktrace "go.opentelemetry.io/otel/sdk/trace"
	"go.opentelemetry.io/otel/sdk/trace/tracetest"
	"go.opentelemetry.io/otel/trace"
	"go.uber.org/goleak"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials"

	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/di"
	"github.com/shallot/shallot/middleware"
	"github.com/shallot/shallot/middleware/otel"
	"github.com/shallot/shallot/middleware/prometheus"
	"github.com/shallot/shallot/pipeline"
	"github.com/shallot/shallot/tests/internal/pki"
	"github.com/shallot/shallot/tests/internal/rig"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// recommended has the default limits, unless replacements change some: an entry and then its stand-in.
func recommended(replacements ...string) string {
	return strings.NewReplacer(replacements...).Replace(`real-ip, request-id, tracing, metrics, access-log, secure-headers, cors,
  {use: compress, with: {min_size: 1}}, etag, envelope, timeout, concurrency-limit, body-limit, rate-limit, csrf`)
}

// setting is what a test asks of the App.
type setting struct {
	server, layers string // the server's keys, and its global middleware
	rest           string // of the configuration
	options        []core.Option
}

// app is a running App.
type app struct {
	addr  string
	tls   *tls.Config // the client's; nil for h2c
	log   *rig.Log
	spans *tracetest.SpanRecorder
}

func builtins() *di.Container {
	c := di.New()
	middleware.Register(c)
	prometheus.Register(c)
	otel.Register(c)
	return c
}

func start(t *testing.T, s setting, secure bool, routes func(*core.Router)) *app {
	t.Helper()
	c := builtins()
	a := &app{log: rig.NewLog(c), spans: tracetest.NewSpanRecorder()}
	c.Provide(func() trace.TracerProvider { return sdktrace.NewTracerProvider(sdktrace.WithSpanProcessor(a.spans)) })
	transport := "h2c: true"
	if secure {
		ca := pki.NewCA(t)
		id := ca.Issue("127.0.0.1")
		a.tls, transport = &tls.Config{RootCAs: ca.Pool()}, "tls: {cert: "+id.CertFile+", key: "+id.KeyFile+"}"
	}
	running := core.New(rig.Config(t, `
servers: {http: {addr: "127.0.0.1:0", `+transport+`, `+s.server+`}}
middlewares: {http: [`+s.layers+`]}
routes: {http: [{path: /metrics, handler: metrics}]}
`+s.rest), c)
	routes(running.Router("http"))
	ctx, stop := context.WithCancel(context.Background())
	stopped := make(chan error, 1)
	go func() { stopped <- running.Run(ctx) }()
	t.Cleanup(func() {
		stop()
		require.NoError(t, rig.Await(t, stopped))
	})
	addr, err := running.Addr(rig.Context(t), "http")
	require.NoError(t, err)
	a.addr = addr.String()
	return a
}

func (a *app) http1(t *testing.T) *rig.Server {
	if a.tls == nil {
		return rig.At(t, "http://"+a.addr)
	}
	s := rig.At(t, "https://"+a.addr)
	s.Client.Transport.(*http.Transport).TLSClientConfig = a.tls.Clone()
	return s
}

func (a *app) http2(t *testing.T) *rig.Server {
	s, protocols := a.http1(t), new(http.Protocols)
	protocols.SetHTTP2(true)
	protocols.SetUnencryptedHTTP2(true)
	s.Client.Transport.(*http.Transport).Protocols = protocols
	return s
}

func listenGRPC(t *testing.T, options ...grpc.ServerOption) (*grpc.Server, string) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	server := newGRPCServer(options...)
	go func() { _ = server.Serve(listener) }()
	t.Cleanup(server.Stop)
	return server, listener.Addr().String()
}

func listenH2C(t *testing.T, h http.Handler) (*httptest.Server, string) {
	s := httptest.NewUnstartedServer(h)
	s.Config.Protocols = new(http.Protocols)
	s.Config.Protocols.SetUnencryptedHTTP2(true)
	s.Start()
	t.Cleanup(s.Close)
	return s, s.Listener.Addr().String()
}

func proxyTo(to string) core.Reference {
	return core.Ref("proxy", core.With(middleware.ProxyOptions{To: to}))
}

// arrangement is one way to put the echo service behind the pipeline.
type arrangement struct {
	name    string
	secure  bool
	connect bool // its server speaks Connect and gRPC-Web too
	routes  func(t *testing.T, r *core.Router, options []core.Option)
}

var arrangements = []arrangement{
	{"mounted grpc-go over TLS", true, false, func(_ *testing.T, r *core.Router, options []core.Option) {
		r.MountGRPC(newGRPCServer(), options...)
	}},
	{"grpc-go on one route over h2c", false, false, func(_ *testing.T, r *core.Router, options []core.Option) {
		r.Mount("/", newGRPCServer(), options...)
	}},
	{"mounted connect-go over h2c", false, true, func(_ *testing.T, r *core.Router, options []core.Option) {
		r.MountService(echoService, pipeline.FromHandler(newConnectHandler()), options...)
	}},
	{"proxied grpc-go over h2c", false, false, func(t *testing.T, r *core.Router, options []core.Option) {
		_, addr := listenGRPC(t)
		r.Handle("ANY", "/*", proxyTo("h2c://"+addr), options...)
	}},
	{"proxied grpc-go over TLS", true, false, func(t *testing.T, r *core.Router, options []core.Option) {
		ca := pki.NewCA(t)
		_, addr := listenGRPC(t, grpc.Creds(credentials.NewServerTLSFromCert(&ca.Issue("127.0.0.1").Certificate)))
		with := core.With(map[string]any{"to": "https://" + addr, "tls": map[string]any{"ca": ca.CertFile}})
		r.Post(echo+"*", core.Ref("proxy", with), options...)
	}},
	{"proxied connect-go over TLS", true, true, func(t *testing.T, r *core.Router, options []core.Option) {
		_, addr := listenH2C(t, newConnectHandler())
		r.MountService(echoService, proxyTo("h2c://"+addr), options...)
	}},
}

// everyWay runs test for each arrangement, with each client that its server speaks to.
func everyWay(t *testing.T, s setting, test func(t *testing.T, a *app, c client)) {
	for _, way := range arrangements {
		t.Run(way.name, func(t *testing.T) {
			t.Parallel()
			a := start(t, s, way.secure, func(r *core.Router) { way.routes(t, r, s.options) })
			a.eachClient(t, way.connect, func(t *testing.T, c client) { test(t, a, c) })
		})
	}
}

func (a *app) eachClient(t *testing.T, all bool, test func(*testing.T, client)) {
	t.Run("grpc-go", func(t *testing.T) { test(t, a.grpcClient(t)) })
	t.Run("connect-go as gRPC", func(t *testing.T) { test(t, a.connectClient(t, connect.WithGRPC())) })
	if all {
		t.Run("gRPC-Web", func(t *testing.T) { test(t, a.connectClient(t, connect.WithGRPCWeb())) })
		t.Run("Connect", func(t *testing.T) { test(t, a.connectClient(t, connect.WithProtoJSON())) })
	}
}

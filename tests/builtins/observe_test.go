package builtins_test

import (
	"context"
	"crypto/rand"
	"errors"
	"io"
	"net/http"
	"regexp"
	"strings"
	"testing"

	prom "github.com/prometheus/client_golang/prometheus"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/otel/codes"
	sdktrace "go.opentelemetry.io/otel/sdk/trace"
	"go.opentelemetry.io/otel/sdk/trace/tracetest"
	"go.opentelemetry.io/otel/trace"
	collector "go.opentelemetry.io/proto/otlp/collector/trace/v1"
	"google.golang.org/protobuf/proto"

	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/di"
	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/tests/internal/rig"
)

const (
	traceID     = "0af7651916cd43dd8448eb211c80319c"
	parentID    = "b7ad6b7169203331"
	traceparent = "00-" + traceID + "-" + parentID + "-01"
)

func scrapeRoute(_ *di.Container, r *core.Router) { r.Get("/metrics", core.Ref("metrics")) }

func awaitMetric(t *testing.T, s *rig.Server, line string) {
	t.Helper()
	require.EventuallyWithT(t, func(c *assert.CollectT) {
		res, err := s.Client.Get(s.URL + "/metrics")
		require.NoError(c, err)
		defer func() { _ = res.Body.Close() }()
		text, err := io.ReadAll(res.Body)
		require.NoError(c, err)
		assert.Contains(c, string(text), line+"\n")
	}, rig.Patience, tick)
}

type spans struct{ *tracetest.SpanRecorder }

func newSpans() spans { return spans{tracetest.NewSpanRecorder()} }

func (s spans) record(c *di.Container, _ *core.Router) {
	c.Provide(func() trace.TracerProvider { return sdktrace.NewTracerProvider(sdktrace.WithSpanProcessor(s)) })
}

func (s spans) await(t *testing.T, name string) (span sdktrace.ReadOnlySpan, attributes map[string]string) {
	t.Helper()
	require.Eventually(t, func() bool {
		for _, ended := range s.Ended() {
			if ended.Name() == name {
				span = ended
			}
		}
		return span != nil
	}, rig.Patience, tick, "a span named %q", name)
	attributes = map[string]string{}
	for _, a := range span.Attributes() {
		attributes[string(a.Key)] = a.Value.String()
	}
	return span, attributes
}

func TestObserversHaveTheStatusThatAnErrorHandlerPicked(t *testing.T) {
	spans := newSpans()
	s := start(t, global("tracing", "metrics", "access-log"), spans.record, scrapeRoute, func(_ *di.Container, r *core.Router) {
		r.OnError(handler.ErrorFunc(func(*handler.Request, error) (handler.Response, error) { return handler.Text(409, "taken"), nil }))
	})
	require.Equal(t, 409, s.Get("/fail").Status)
	s.awaitLog(t, "path=/fail status=409 size=5")
	const labels = `{method="GET",route="/fail",server="http",status="409"}`
	awaitMetric(t, s.Server, "http_requests_total"+labels+" 1")
	awaitMetric(t, s.Server, "http_response_bytes_total"+labels+" 5")
	awaitMetric(t, s.Server, "http_request_duration_seconds_count"+labels+" 1")
	span, attributes := spans.await(t, "GET /fail")
	assert.Equal(t, "409", attributes["http.response.status_code"])
	assert.Equal(t, codes.Unset, span.Status().Code)
}

func TestAccessLogHasWhatInnerLayersLearned(t *testing.T) {
	s := start(t, global("access-log", "request-id", "{use: real-ip, with: {trusted: 127.0.0.1}}", jwtWith("secret: "+secret)))
	token := hmacToken(t, claims{"sub": "ann"})
	s.Get("/echo/7?key=private", "Authorization", "Bearer "+token, "X-Request-Id", "r1", "X-Forwarded-For", "203.0.113.9")
	s.awaitLog(t, "server=http route=/echo/* client_ip=203.0.113.9 request_id=r1 subject=ann")
	assert.NotContains(t, s.log.String(), "private")
	assert.NotContains(t, s.log.String(), token)
}

func TestAClientsTextStaysTextInTheAccessLog(t *testing.T) {
	s := start(t, global("access-log"))
	s.Get("/echo/a%0Alevel=ERROR%1b", "User-Agent", `x" status=500 `+"\xff"+strings.Repeat("y", 30_000))
	s.awaitLog(t, `user_agent="x\" status=500 `)
	assert.Contains(t, s.log.String(), `path="/echo/a%0Alevel=ERROR%1b" status=200`)
	assert.Equal(t, 1, strings.Count(s.log.String(), "\n"))
	assert.Less(t, len(s.log.String()), 2000)
}

func TestAccessLogSkipsOnlySuccesses(t *testing.T) {
	s := start(t, global("{use: access-log, with: {skip: [/ok, /fail]}}"))
	s.Get("/ok")
	s.Get("/fail")
	s.awaitLog(t, "route=/fail")
	assert.NotContains(t, s.log.String(), "/ok")
}

func TestRandomPathsAndMethodsMakeOneLabelValue(t *testing.T) {
	s := start(t, global("metrics"), scrapeRoute)
	for range 1000 {
		s.Do(rand.Text(), "/"+rand.Text(), nil)
	}
	for range 100 {
		s.Get("/echo/" + rand.Text())
	}
	awaitMetric(t, s.Server, `http_requests_total{method="_OTHER",route="unmatched",server="http",status="404"} 1000`)
	awaitMetric(t, s.Server, `http_requests_total{method="GET",route="/echo/*",server="http",status="200"} 100`)
	assert.Len(t, regexp.MustCompile(`(?m)^http_requests_total`).FindAllString(s.Get("/metrics").Body, -1), 3, "with the scrapes' own")
}

func TestMetricsGoOnAcrossAReloadThatChangesTheBuckets(t *testing.T) {
	s := start(t, global("metrics"), scrapeRoute)
	s.Get("/ok")
	const labels = `{method="GET",route="/ok",server="http",status="200"`
	awaitMetric(t, s.Server, "http_requests_total"+labels+"} 1")
	require.NoError(t, s.app.Reload(rig.Config(t, global("{use: metrics, with: {buckets: [1e-9, 600]}}", "metrics"))))
	s.Get("/ok")
	awaitMetric(t, s.Server, "http_requests_total"+labels+"} 2")
	awaitMetric(t, s.Server, "http_request_duration_seconds_bucket"+labels+`,le="1e-09"} 0`)
	awaitMetric(t, s.Server, "http_request_duration_seconds_bucket"+labels+`,le="600"} 1`)
}

func TestMetricsCountRequestsInFlightAndServeAServicesOwn(t *testing.T) {
	s := start(t, "", scrapeRoute, func(c *di.Container, r *core.Router) {
		c.Register("shop", func(registry *prom.Registry) (handler.Func, error) {
			return events(nil), registry.Register(prom.NewCounter(prom.CounterOpts{Name: "orders_total", Help: "Orders."}))
		})
		r.Get("/events", core.Ref("shop"), core.Use("metrics"))
	})
	stream := open(t, s.Server, "/events")
	awaitMetric(t, s.Server, `http_requests_in_flight{server="http"} 1`)
	require.NoError(t, stream.Close())
	awaitMetric(t, s.Server, `http_requests_in_flight{server="http"} 0`)
	awaitMetric(t, s.Server, "orders_total 0")
	assert.Contains(t, s.Get("/metrics").Body, "go_goroutines")
}

func TestTracingContinuesTheTraceThroughTheProxy(t *testing.T) {
	spans := newSpans()
	s := start(t, proxyRoute(rig.ServeHandler(t, http.HandlerFunc(describe)).URL, "")+global("tracing"), spans.record)
	got := decode[arrival](t, s.Get("/up/7?sig=private", "Traceparent", traceparent, "Baggage", "tier=gold", "Host", "shop.example.com:8443"))

	span, attributes := spans.await(t, "GET /up/*")
	assert.Equal(t, trace.SpanKindServer, span.SpanKind())
	assert.Equal(t, parentID, span.Parent().SpanID().String())
	assert.Equal(t, []string{"00-" + traceID + "-" + span.SpanContext().SpanID().String() + "-01"}, got.Header["Traceparent"])
	assert.Equal(t, "tier=gold", got.Header.Get("Baggage"))
	assert.Subset(t, attributes, map[string]string{
		"http.request.method": "GET", "http.route": "/up/*", "http.response.status_code": "200",
		"url.scheme": "http", "url.path": "/up/7", "url.query": "sig=REDACTED", "network.protocol.version": "1.1",
		"server.address": "shop.example.com", "server.port": "8443", "client.address": "127.0.0.1",
	})
}

func TestTracingCanRefuseAClientsTrace(t *testing.T) {
	spans := newSpans()
	s := start(t, global("{use: tracing, with: {ignore_incoming: true}}"), spans.record)
	got := decode[echoed](t, s.Get("/echo", "Traceparent", traceparent, "Baggage", "tier=gold")).Headers
	span, _ := spans.await(t, "GET /echo/*")
	assert.False(t, span.Parent().IsValid())
	require.Len(t, span.Links(), 1)
	assert.Equal(t, traceID, span.Links()[0].SpanContext.TraceID().String())
	assert.NotContains(t, got.Get("Traceparent"), traceID)
	assert.NotContains(t, got, "Baggage")
}

func TestOnlyTheServersFaultsMarkASpan(t *testing.T) {
	spans := newSpans()
	s := start(t, global("tracing"), spans.record, route("GET", "/broken", answer(handler.Stream(200, "text/plain",
		func(context.Context, handler.StreamWriter) error { return errors.New("broken") }))))
	s.Get("/panic")
	statusOf(s.Server, "/broken")
	s.Do("BREW", "/missing", nil)
	for name, want := range map[string]string{"GET /panic": "500", "GET /broken": "_OTHER", "HTTP": ""} {
		span, attributes := spans.await(t, name)
		assert.Equal(t, want, attributes["error.type"], name)
		assert.Equal(t, want != "", span.Status().Code == codes.Error, name)
	}
}

func TestLayerTimingsBecomeChildSpans(t *testing.T) {
	spans := newSpans()
	s := start(t, "servers: {http: {addr: '127.0.0.1:0', timing: spans}}\n"+global("tracing", "cors", "etag"), spans.record)
	s.Get("/ok")
	server, _ := spans.await(t, "GET /ok")
	outer, attributes := spans.await(t, "cors")
	inner, _ := spans.await(t, "etag")
	assert.Equal(t, server.SpanContext(), outer.Parent())
	assert.Equal(t, server.SpanContext(), inner.Parent())
	assert.False(t, inner.StartTime().Before(outer.StartTime()) || inner.EndTime().After(outer.EndTime()))
	assert.Contains(t, attributes, "shallot.own_duration")
}

func TestSpansReachTheOTLPEndpointByShutdown(t *testing.T) {
	exports := make(chan *collector.ExportTraceServiceRequest, 10)
	endpoint := rig.ServeHandler(t, http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		export := new(collector.ExportTraceServiceRequest)
		if r.URL.Path == "/v1/traces" && proto.Unmarshal(body, export) == nil {
			exports <- export
		}
	}))
	t.Setenv("OTEL_EXPORTER_OTLP_TRACES_ENDPOINT", endpoint.URL+"/v1/traces")
	t.Setenv("OTEL_SERVICE_NAME", "bookshop")
	s := start(t, global("tracing"))
	s.Get("/echo/%ff", "User-Agent", "not UTF-8: \xff")
	require.NoError(t, s.app.Shutdown(t.Context()))

	require.Len(t, exports, 1)
	resource := (<-exports).ResourceSpans[0]
	assert.Contains(t, resource.Resource.String(), "bookshop")
	assert.Equal(t, "GET /echo/*", resource.ScopeSpans[0].Spans[0].Name)
}

func TestAnOTLPProtocolThatIsNotBuiltInIsAnError(t *testing.T) {
	t.Setenv("OTEL_EXPORTER_OTLP_TRACES_PROTOCOL", "grpc")
	_, err := core.New(rig.Config(t, global("tracing")), builtins()).Handler("http")
	assert.ErrorContains(t, err, "want http/protobuf or http/json")
}

func TestTheEnvironmentCanTurnExportOrTracingOff(t *testing.T) {
	endpoint := rig.ServeHandler(t, http.HandlerFunc(func(http.ResponseWriter, *http.Request) { t.Error("a span was exported") }))
	t.Setenv("OTEL_EXPORTER_OTLP_TRACES_ENDPOINT", endpoint.URL)
	for name, value := range map[string]string{"OTEL_TRACES_EXPORTER": "none", "OTEL_SDK_DISABLED": "true"} {
		t.Run(name, func(t *testing.T) {
			t.Setenv(name, value)
			got := decode[echoed](t, start(t, global("tracing")).Get("/echo", "Traceparent", traceparent)).Headers.Get("Traceparent")
			assert.Contains(t, got, traceID)
			assert.Equal(t, name == "OTEL_SDK_DISABLED", got == traceparent, "whether the trace passes with no new span")
		})
	}
}

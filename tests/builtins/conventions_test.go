package builtins_test

import (
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/shallot/shallot/tests/internal/rig"
)

func TestTheEnvironmentChoosesThePropagators(t *testing.T) {
	passed := func(names string, headers ...string) (http.Header, string) {
		t.Setenv("OTEL_PROPAGATORS", names)
		s := start(t, global("tracing"), newSpans().record)
		return decode[echoed](t, s.Get("/echo", headers...)).Headers, s.log.String()
	}
	got, _ := passed("B3, tracecontext", "X-B3-Traceid", traceID, "X-B3-Spanid", parentID, "X-B3-Sampled", "1")
	assert.Contains(t, got.Get("Traceparent"), traceID)
	assert.Contains(t, got.Get("B3"), traceID)
	assert.NotEqual(t, parentID, got.Get("X-B3-Spanid"), "the client's span is no longer the parent")

	got, _ = passed("none")
	assert.NotContains(t, got, "Traceparent")

	got, log := passed("smoke-signals")
	assert.Contains(t, got, "Traceparent")
	assert.Regexp(t, "WARN.*OTEL_PROPAGATORS.*smoke-signals", log)
}

func TestExportersAndProtocolsAreReadAsTheSpecificationSays(t *testing.T) {
	for protocol, media := range map[string]string{"HTTP/PROTOBUF": "application/x-protobuf", "Http/Json": "application/json"} {
		exports := make(chan string, 10)
		endpoint := rig.ServeHandler(t, http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) { exports <- r.Header.Get("Content-Type") }))
		t.Setenv("OTEL_EXPORTER_OTLP_TRACES_ENDPOINT", endpoint.URL)
		t.Setenv("OTEL_EXPORTER_OTLP_PROTOCOL", protocol)
		t.Setenv("OTEL_TRACES_EXPORTER", "OTLP, console,otlp,pigeon")
		console, err := os.Create(filepath.Join(t.TempDir(), "stdout"))
		require.NoError(t, err)
		s := func() *service {
			defer func(stdout *os.File) { os.Stdout = stdout }(os.Stdout)
			os.Stdout = console
			return start(t, global("tracing"))
		}()
		s.Get("/ok")
		require.NoError(t, s.app.Shutdown(t.Context()))
		require.NoError(t, console.Close())

		require.Len(t, exports, 1)
		assert.Equal(t, media, <-exports)
		printed, err := os.ReadFile(console.Name())
		require.NoError(t, err)
		assert.Contains(t, string(printed), "GET /ok")
		assert.Regexp(t, "WARN.*OTEL_TRACES_EXPORTER.*pigeon", s.log.String())
	}
}

func TestASpanHasTheURLThatATrustedProxyWasAskedFor(t *testing.T) {
	const trusting = "{use: real-ip, with: {trusted: 127.0.0.1}}"
	forwarded := map[string]string{"url.scheme": "https", "server.address": "shop.example.com", "server.port": "443"}
	direct := map[string]string{"url.scheme": "http", "server.address": "inner", "server.port": "81"}
	for yaml, want := range map[string]map[string]string{
		global(trusting, "tracing"): forwarded, global("tracing", trusting): forwarded,
		global("tracing"): direct, global("{use: real-ip, with: {trusted: 10.0.0.1}}", "tracing"): direct,
	} {
		spans := newSpans()
		start(t, yaml, spans.record).Get("/ok", "Host", "inner:81", "X-Forwarded-Proto", "HTTPS, http", "X-Forwarded-Host", "shop.example.com")
		_, attributes := spans.await(t, "GET /ok")
		assert.Subset(t, attributes, want, yaml)
	}
}

func TestQUERYIsAKnownMethod(t *testing.T) {
	spans := newSpans()
	s := start(t, global("tracing", "metrics"), spans.record, scrapeRoute)
	s.Do("QUERY", "/echo", nil)
	_, attributes := spans.await(t, "QUERY /echo/*")
	assert.Equal(t, "QUERY", attributes["http.request.method"])
	awaitMetric(t, s.Server, `http_requests_total{method="QUERY",route="/echo/*",server="http",status="200"} 1`)
}

func TestTheEnvironmentListsTheKnownMethods(t *testing.T) {
	t.Setenv("OTEL_INSTRUMENTATION_HTTP_KNOWN_METHODS", "GET, PROPFIND")
	spans := newSpans()
	s := start(t, global("tracing"), spans.record)
	s.Do("PROPFIND", "/echo", nil)
	s.Do("PUT", "/echo", nil)
	spans.await(t, "PROPFIND /echo/*")
	_, attributes := spans.await(t, "HTTP /echo/*")
	assert.Subset(t, attributes, map[string]string{"http.request.method": "_OTHER", "http.request.method_original": "PUT"})
}

func TestTwoMetricsOnOneSeriesKeepOneSetOfBuckets(t *testing.T) {
	const a, b = "{use: metrics, match: /echo/a, with: {buckets: [600]}}", "{use: metrics, match: /echo/b, with: {buckets: [700]}}"
	const series = `{method="GET",route="/echo/*",server="http",status="200"`
	s := start(t, global(a, b), scrapeRoute)
	for i, path := range []string{"/echo/a", "/echo/b", "/echo/a", "/echo/b"} {
		s.Get(path)
		awaitMetric(t, s.Server, "http_request_duration_seconds_bucket"+series+`,le="600"} `+string(rune('1'+i)))
	}
	s.awaitLog(t, "buckets")
	assert.Equal(t, 1, strings.Count(s.log.String(), "WARN"))

	require.NoError(t, s.app.Reload(rig.Config(t, global(b))))
	require.Eventually(t, func() bool {
		s.Get("/echo/b")
		return strings.Contains(s.Get("/metrics").Body, series+`,le="700"}`)
	}, rig.Patience, tick, "the buckets of the one that is left")
}

package foreign_test

import (
	"context"
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/contrib/instrumentation/net/http/otelhttp"
	"go.opentelemetry.io/contrib/propagators/b3"
	"go.opentelemetry.io/otel"
	"go.opentelemetry.io/otel/propagation"
	sdktrace "go.opentelemetry.io/otel/sdk/trace"
	"go.opentelemetry.io/otel/sdk/trace/tracetest"
	"go.opentelemetry.io/otel/trace"

	"github.com/shallot/shallot/config"
	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/core/shallottest"
	"github.com/shallot/shallot/di"
	"github.com/shallot/shallot/handler"
	tracing "github.com/shallot/shallot/middleware/otel"
)

const (
	traceID     = "4bf92f3577b34da6a3ce929d0e0e4736"
	traceparent = "00-" + traceID + "-00f067aa0ba902b7-01"
)

// inParent runs the test again in a process of its own, since OpenTelemetry's
// globals can't be put back. It reports false in that process.
func inParent(t *testing.T) bool {
	if os.Getenv("FRESH_GLOBALS") != "" {
		t.Setenv("OTEL_TRACES_EXPORTER", "none")
		return false
	}
	cmd := exec.CommandContext(t.Context(), os.Args[0], "-test.run=^"+t.Name()+"$", "-test.timeout=1m", "-test.v")
	cmd.Env = []string{"FRESH_GLOBALS=1"}
	out, err := cmd.CombinedOutput()
	require.NoError(t, err, "%s", out)
	assert.Contains(t, string(out), "--- PASS: "+t.Name())
	return true
}

// These are made before any global is set, as a program's variables are.
var (
	client = &http.Client{Transport: otelhttp.NewTransport(http.DefaultTransport), Timeout: 20 * time.Second}
	tracer = otel.Tracer("shop")
)

func span(ctx context.Context, name string) (recorded bool) {
	_, s := tracer.Start(ctx, name)
	defer s.End()
	return s.IsRecording()
}

type recorder struct{ *tracetest.SpanRecorder }

func newRecorder() (recorder, trace.TracerProvider) {
	r := recorder{tracetest.NewSpanRecorder()}
	return r, sdktrace.NewTracerProvider(sdktrace.WithSpanProcessor(r))
}

func (r recorder) names() (names []string) {
	for _, s := range r.Started() {
		names = append(names, s.Name())
	}
	return names
}

// caller makes a span, calls an upstream, and answers with the headers that it got.
func caller(t *testing.T) handler.Func {
	upstream := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { _ = r.Header.Write(w) }))
	t.Cleanup(upstream.Close)
	return func(req *handler.Request) (handler.Response, error) {
		span(req.Context(), "work")
		out, _ := http.NewRequestWithContext(req.Context(), http.MethodGet, upstream.URL, nil)
		res, err := client.Do(out)
		if err != nil {
			return handler.Response{}, err
		}
		defer func() { _ = res.Body.Close() }()
		headers, err := io.ReadAll(res.Body)
		return handler.Text(200, string(headers)), err
	}
}

func parse(t *testing.T, yaml string) *config.Config {
	cfg, err := config.Parse("test.yaml", []byte(yaml))
	require.NoError(t, err)
	return cfg
}

const traced = "middlewares: {http: [tracing]}\n"

// tracedApp has the provider that a constructor returns, or else tracing's own.
func tracedApp(t *testing.T, provider func() trace.TracerProvider) *core.App {
	c := di.New()
	c.Provide(slog.New(slog.DiscardHandler))
	if tracing.Register(c); provider != nil {
		c.Provide(provider)
	}
	app := core.New(parse(t, traced), c)
	app.Router("http").Get("/", caller(t))
	return app
}

func sentUpstream(c *shallottest.Client) string {
	return c.Get("/", "Traceparent", traceparent, "Baggage", "plan=paid").Body
}

func TestOtelhttpsClientContinuesTheTraceWithNoSetUp(t *testing.T) {
	if inParent(t) {
		return
	}
	app, provider, propagator := tracedApp(t, nil), otel.GetTracerProvider(), otel.GetTextMapPropagator()
	_, err := app.Check()
	require.NoError(t, err)
	assert.Same(t, provider, otel.GetTracerProvider(), "a check sets nothing")
	assert.Same(t, propagator, otel.GetTextMapPropagator())

	sent := sentUpstream(shallottest.App(t, app))
	assert.Contains(t, sent, "Traceparent: 00-"+traceID)
	assert.NotContains(t, sent, traceparent, "the parent is the client's span")
	assert.Contains(t, sent, "Baggage: plan=paid")
	assert.ElementsMatch(t, []string{"traceparent", "tracestate", "baggage"}, otel.GetTextMapPropagator().Fields())
}

func TestTheGlobalsFollowReloadsAndEndWithTheApp(t *testing.T) {
	if inParent(t) {
		return
	}
	var spans recorder
	app := tracedApp(t, func() (provider trace.TracerProvider) {
		spans, provider = newRecorder()
		return provider
	})
	c := shallottest.App(t, app)
	require.NoError(t, app.Reload(parse(t, "{}")))
	require.Eventually(t, func() bool { return !span(t.Context(), "job") }, 20*time.Second, time.Millisecond)
	assert.NotContains(t, sentUpstream(c), "Traceparent")

	for _, yaml := range []string{traced, "middlewares: {http: [{use: tracing, with: {ignore_incoming: false}}]}"} {
		require.NoError(t, app.Reload(parse(t, yaml)))
		spans.Reset()
		assert.Contains(t, sentUpstream(c), traceID)
		span(t.Context(), "job")
		assert.Equal(t, []string{"GET /", "work", "HTTP GET", "job"}, spans.names())
	}
	require.NoError(t, app.Shutdown(t.Context()))
	assert.False(t, span(t.Context(), "job"))
}

func TestEachAppsRequestsKeepToItsProvider(t *testing.T) {
	if inParent(t) {
		return
	}
	older, olderProvider := newRecorder()
	newer, newerProvider := newRecorder()
	first := shallottest.App(t, tracedApp(t, func() trace.TracerProvider { return olderProvider }))
	second := tracedApp(t, func() trace.TracerProvider { return newerProvider })
	shallottest.App(t, second)

	sentUpstream(first)
	span(t.Context(), "job")
	require.NoError(t, second.Shutdown(t.Context()))
	span(t.Context(), "later job")
	assert.Equal(t, []string{"GET /", "work", "HTTP GET", "later job"}, older.names())
	assert.Equal(t, []string{"job"}, newer.names())
}

func TestAProviderThatTheProgramSetFirstStays(t *testing.T) {
	if inParent(t) {
		return
	}
	spans, own := newRecorder()
	otel.SetTracerProvider(own)
	assert.Contains(t, sentUpstream(shallottest.App(t, tracedApp(t, nil))), traceID, "the propagator is still set")
	assert.Same(t, own, otel.GetTracerProvider())
	assert.Equal(t, []string{"work"}, spans.names())
}

func TestAPropagatorThatTheProgramSetFirstStays(t *testing.T) {
	if inParent(t) {
		return
	}
	otel.SetTextMapPropagator(b3.New())
	sent := sentUpstream(shallottest.App(t, tracedApp(t, nil)))
	assert.Contains(t, sent, "B3: "+traceID)
	assert.NotContains(t, sent, "Traceparent")
	assert.True(t, span(t.Context(), "job"), "the provider is still set")
}

func TestGlobalsThatTheProgramSetsLaterWin(t *testing.T) {
	if inParent(t) {
		return
	}
	app := tracedApp(t, nil)
	c, ours := shallottest.App(t, app), otel.GetTextMapPropagator()
	spans, own := newRecorder()
	otel.SetTracerProvider(own)
	otel.SetTextMapPropagator(b3.New())
	require.NoError(t, app.Reload(parse(t, "middlewares: {http: [{use: tracing, with: {ignore_incoming: false}}]}")))

	sent := sentUpstream(c)
	assert.Contains(t, sent, "B3: "+traceID)
	assert.NotContains(t, sent, "Traceparent")
	ctx, parent := tracer.Start(t.Context(), "parent")
	span(ctx, "child")
	parent.End()
	assert.Equal(t, []string{"work", "parent", "child"}, spans.names())

	otel.SetTextMapPropagator(propagation.NewCompositeTextMapPropagator(ours, b3.New()))
	sent = sentUpstream(c)
	assert.Equal(t, 2, strings.Count(sent, traceID), "one that is built on ours adds to it: %s", sent)
	carrier := propagation.MapCarrier{"traceparent": traceparent}
	assert.Equal(t, traceID, trace.SpanContextFromContext(ours.Extract(t.Context(), carrier)).TraceID().String())
}

func TestTheLayersProviderMayBeTheGlobalOne(t *testing.T) {
	if inParent(t) {
		return
	}
	c := shallottest.App(t, tracedApp(t, otel.GetTracerProvider))
	assert.Contains(t, sentUpstream(c), traceID)
	spans, own := newRecorder()
	otel.SetTracerProvider(own)
	sentUpstream(c)
	assert.Equal(t, []string{"GET /", "work", "HTTP GET"}, spans.names())
}

func TestALayerThatIsMadeByHandServesItsOwnRequests(t *testing.T) {
	if inParent(t) {
		return
	}
	spans, provider := newRecorder()
	layer, err := tracing.NewTracing(tracing.TracingOptions{}, provider)
	require.NoError(t, err)
	assert.Contains(t, sentUpstream(shallottest.Middleware(t, layer, caller(t))), traceID)
	span(t.Context(), "job")
	assert.Equal(t, []string{"GET /*", "work", "HTTP GET"}, spans.names())
}

// Package otel has `tracing`, which gives each request an OpenTelemetry span.
//
//	otel.Register(c)
//
// Spans are exported by OTLP over HTTP, as the standard OTEL_* environment
// variables say. To export them another way, provide a trace.TracerProvider.
//
// Building the layer sets OpenTelemetry's global provider and propagator, each
// unless the program has, so that otelhttp's client and otel.Tracer continue a
// request's trace. The layer itself uses neither global.
package otel

import (
	"context"
	"errors"
	"log/slog"
	"net/http"
	"os"
	"sync/atomic"

	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/codes"
	"go.opentelemetry.io/otel/propagation"
	semconv "go.opentelemetry.io/otel/semconv/v1.45.0"
	"go.opentelemetry.io/otel/trace"

	"github.com/shallot/shallot/di"
	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/pipeline"
)

const scopeName = "github.com/shallot/shallot/middleware/otel"

// Register adds `tracing` to c, and the trace.TracerProvider that it uses, which
// any constructor may take. A service's own of either takes over.
func Register(c *di.Container) {
	c.Provide(newProvider, di.Default())
	c.Register("tracing", openTracing, di.Default())
}

// TracingOptions configures [Tracing].
type TracingOptions struct {
	IgnoreIncoming bool `yaml:"ignore_incoming" doc:"Whether to start a new trace that only links to the client's, and drop its baggage, as a public endpoint should."`
}

// Tracing is the middleware `tracing`. Inner layers find the span in the
// request's context, and the request's traceparent header names it, so a proxied
// request continues the trace. The request's log lines get its trace_id.
type Tracing struct {
	provider       trace.TracerProvider
	tracer         trace.Tracer
	propagator     propagation.TextMapPropagator
	headers        []string // those that the propagator reads
	methods        []string // the known ones; nil for those of HTTP
	ignoreIncoming bool
	closed         atomic.Bool // by its container, so its provider may be too
}

// NewTracing returns a [Tracing] whose spans come from provider. Since nothing
// tells it when that is shut down, the globals use it only for its own requests.
func NewTracing(o TracingOptions, provider trace.TracerProvider) (*Tracing, error) {
	return newTracing(o, provider, slog.Default())
}

// openTracing is the container's constructor, whose layer serves the globals until it is closed.
func openTracing(o TracingOptions, provider trace.TracerProvider, log *slog.Logger) (*Tracing, func(), error) {
	m, err := newTracing(o, provider, log)
	if err != nil {
		return nil, nil, err
	}
	return m, m.offer(), nil
}

func newTracing(o TracingOptions, provider trace.TracerProvider, log *slog.Logger) (*Tracing, error) {
	if provider == nil {
		return nil, errors.New("the tracer provider is nil")
	}
	propagator, headers, err := newPropagator(log)
	if err != nil {
		return nil, err
	}
	if o.IgnoreIncoming { // an upstream may read these, whatever is read here
		headers = append(headers, "traceparent", "tracestate", "baggage")
	}
	setGlobals()
	return &Tracing{
		provider:       provider,
		tracer:         provider.Tracer(scopeName, trace.WithSchemaURL(semconv.SchemaURL)),
		propagator:     propagator,
		headers:        headers,
		methods:        listIn(os.Getenv("OTEL_INSTRUMENTATION_HTTP_KNOWN_METHODS")),
		ignoreIncoming: o.IgnoreIncoming,
	}, nil
}

// Contract says that it needs nothing, and hides nothing.
func (*Tracing) Contract() pipeline.Contract { return pipeline.Contract{Complete: true} }

// Process starts a span that ends with the last byte of the response.
func (m *Tracing) Process(req *handler.Request, next handler.Handler) (handler.Response, error) {
	h, label := req.HTTP(), m.methodOf(req)
	options := []trace.SpanStartOption{trace.WithSpanKind(trace.SpanKindServer), trace.WithAttributes(requestAttributes(req, label)...)}
	ctx := m.propagator.Extract(req.Context(), propagation.HeaderCarrier(h.Header))
	if m.ignoreIncoming {
		if link := trace.LinkFromContext(ctx); link.SpanContext.IsValid() {
			options = append(options, trace.WithLinks(link))
		}
		ctx, options = req.Context(), append(options, trace.WithNewRoot())
	}
	ctx, span := m.tracer.Start(ctx, spanName(req, label), options...)
	if id := span.SpanContext().TraceID(); id.IsValid() {
		req.SetLogAttr("trace_id", id.String())
	}
	req.OnComplete(func(done handler.Completion) { m.finish(ctx, span, done) })

	inner := h.WithContext(context.WithValue(ctx, layerKey{}, m))
	inner.Header = h.Header.Clone()
	if inner.Header == nil {
		inner.Header = http.Header{}
	}
	for _, name := range m.headers {
		inner.Header.Del(name)
	}
	m.propagator.Inject(ctx, propagation.HeaderCarrier(inner.Header))
	return next.Handle(req.WithHTTP(inner))
}

func (m *Tracing) finish(ctx context.Context, span trace.Span, done handler.Completion) {
	defer span.End()
	if !span.IsRecording() {
		return
	}
	span.SetAttributes(resultAttributes(done)...)
	if kind := errorType(done); kind != "" {
		description := ""
		if done.Err != nil {
			description = text(done.Err.Error())
		} else if done.RPC != nil {
			description = text(done.RPC.Message)
		}
		span.SetAttributes(semconv.ErrorTypeKey.String(kind))
		span.SetStatus(codes.Error, description)
	}
	for _, timing := range done.Timings {
		_, layer := m.tracer.Start(ctx, timing.Name, trace.WithTimestamp(timing.Start),
			trace.WithAttributes(attribute.Float64("shallot.own_duration", timing.Own.Seconds())))
		layer.End(trace.WithTimestamp(timing.End))
	}
}

var _ pipeline.Declarer = (*Tracing)(nil)

package otel

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"os"
	"strings"
	"time"

	"go.opentelemetry.io/otel/exporters/otlp/otlptrace/otlptracehttp"
	"go.opentelemetry.io/otel/sdk/resource"
	sdktrace "go.opentelemetry.io/otel/sdk/trace"
	"go.opentelemetry.io/otel/trace"
	"go.opentelemetry.io/otel/trace/noop"
)

// flushTimeout keeps a collector that is down from holding up the exit.
const flushTimeout = 5 * time.Second

// provider sends the spans that are still queued when the container closes it.
type provider struct {
	*sdktrace.TracerProvider
	log *slog.Logger
}

// newProvider reads the variables that the SDK leaves to its caller. The SDK
// and the exporter read the rest: endpoint, headers, sampler, service name.
func newProvider(log *slog.Logger) (trace.TracerProvider, error) {
	exporter := strings.ToLower(cmp.Or(os.Getenv("OTEL_TRACES_EXPORTER"), "otlp"))
	protocol := cmp.Or(os.Getenv("OTEL_EXPORTER_OTLP_TRACES_PROTOCOL"), os.Getenv("OTEL_EXPORTER_OTLP_PROTOCOL"), "http/protobuf")
	switch {
	case strings.EqualFold(os.Getenv("OTEL_SDK_DISABLED"), "true"):
		return noop.NewTracerProvider(), nil
	case exporter == "none":
		return &provider{sdktrace.NewTracerProvider(), log}, nil
	case exporter != "otlp":
		return nil, fmt.Errorf("OTEL_TRACES_EXPORTER: want otlp or none, not %q", exporter)
	case protocol != "http/protobuf" && protocol != "http/json":
		return nil, fmt.Errorf("OTEL_EXPORTER_OTLP_PROTOCOL: want http/protobuf or http/json, not %q", protocol)
	}
	// The default alone keeps the environment as it was on first use.
	service, err := resource.Merge(resource.Default(), resource.Environment())
	if err != nil {
		return nil, fmt.Errorf("describe the service: %w", err)
	}
	otlp, err := otlptracehttp.New(context.Background())
	if err != nil {
		return nil, fmt.Errorf("make the OTLP exporter: %w", err)
	}
	return &provider{sdktrace.NewTracerProvider(sdktrace.WithBatcher(otlp), sdktrace.WithResource(service)), log}, nil
}

// Close logs a failure, since lost spans don't make a shutdown a failed one.
func (p *provider) Close() {
	ctx, cancel := context.WithTimeout(context.Background(), flushTimeout)
	defer cancel()
	if err := p.Shutdown(ctx); err != nil {
		p.log.Warn("tracing: the last spans were not exported", "error", err)
	}
}

package otel

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"strings"
	"time"

	"go.opentelemetry.io/otel/exporters/otlp/otlptrace/otlptracehttp"
	"go.opentelemetry.io/otel/exporters/stdout/stdouttrace"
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
	if strings.EqualFold(os.Getenv("OTEL_SDK_DISABLED"), "true") {
		return noop.NewTracerProvider(), nil
	}
	// The default alone keeps the environment as it was on first use.
	service, err := resource.Merge(resource.Default(), resource.Environment())
	if err != nil {
		return nil, fmt.Errorf("describe the service: %w", err)
	}
	names := choicesIn("OTEL_TRACES_EXPORTER", among("otlp", "console", "logging", "none", "zipkin", "jaeger", "otlp/stdout"), log)
	if len(names) == 0 {
		names = []string{"otlp"}
	}
	var exporters []sdktrace.SpanExporter
	for _, name := range names {
		if name == "none" {
			continue
		}
		exporter, err := newExporter(name, log)
		if err != nil {
			return nil, err
		}
		exporters = append(exporters, exporter)
	}
	// A batcher starts a goroutine, so none is made while there can be an error.
	options := []sdktrace.TracerProviderOption{sdktrace.WithResource(service)}
	for _, exporter := range exporters {
		options = append(options, sdktrace.WithBatcher(exporter))
	}
	return &provider{sdktrace.NewTracerProvider(options...), log}, nil
}

// newExporter refuses what the specification has and this package lacks, since
// another exporter in its place would lose the spans.
func newExporter(name string, log *slog.Logger) (sdktrace.SpanExporter, error) {
	if name == "console" || name == "logging" {
		return stdouttrace.New(stdouttrace.WithWriter(os.Stdout))
	}
	if name != "otlp" {
		return nil, fmt.Errorf("OTEL_TRACES_EXPORTER: want otlp, console or none, not %q", name)
	}
	known, encoding := among("http/protobuf", "http/json", "grpc"), otlptracehttp.EncodingProtobuf
	protocols := append(choicesIn("OTEL_EXPORTER_OTLP_TRACES_PROTOCOL", known, log), choicesIn("OTEL_EXPORTER_OTLP_PROTOCOL", known, log)...)
	switch cmp.Or(protocols...) {
	case "grpc":
		return nil, errors.New(`OTEL_EXPORTER_OTLP_PROTOCOL: want http/protobuf or http/json, not "grpc"`)
	case "http/json":
		encoding = otlptracehttp.EncodingJSON
	}
	return otlptracehttp.New(context.Background(), otlptracehttp.WithEncoding(encoding))
}

// Close logs a failure, since lost spans don't make a shutdown a failed one.
func (p *provider) Close() {
	ctx, cancel := context.WithTimeout(context.Background(), flushTimeout)
	defer cancel()
	if err := p.Shutdown(ctx); err != nil {
		p.log.Warn("tracing: the last spans were not exported", "error", err)
	}
}

package otel

import (
	"context"
	"reflect"
	"slices"
	"sync"

	"go.opentelemetry.io/otel"
	"go.opentelemetry.io/otel/propagation"
	"go.opentelemetry.io/otel/trace"
	"go.opentelemetry.io/otel/trace/embedded"
	"go.opentelemetry.io/otel/trace/noop"
)

// A tracer or a client keeps the global that it first met, while layers come and
// go with reloads and Apps. So the globals are set once, to values that choose
// for each call: the program's own global if it has set one since, or else a layer's.

// open has the layers that a container has built and not closed, oldest first.
var open struct {
	sync.RWMutex
	layers []*Tracing
}

// setGlobals sets each global that nobody has.
func setGlobals() {
	open.Lock()
	defer open.Unlock()
	if isUnset(otel.GetTracerProvider()) {
		otel.SetTracerProvider(globalProvider{})
	}
	if isUnset(otel.GetTextMapPropagator()) {
		otel.SetTextMapPropagator(globalPropagator{})
	}
}

// isUnset knows OpenTelemetry's placeholders by their package, as it offers no other way.
func isUnset[T any](global T) bool {
	t := reflect.TypeOf(global)
	return t != nil && t.Kind() == reflect.Pointer && t.Elem().PkgPath() == "go.opentelemetry.io/otel/internal/global"
}

// offer lets m serve work that belongs to no request, until it is withdrawn.
func (m *Tracing) offer() (withdraw func()) {
	open.Lock()
	defer open.Unlock()
	open.layers = append(open.layers, m)
	return func() {
		open.Lock()
		defer open.Unlock()
		m.closed.Store(true)
		open.layers = slices.DeleteFunc(open.layers, func(other *Tracing) bool { return other == m })
	}
}

type layerKey struct{}

var noLayer = &Tracing{provider: noop.NewTracerProvider(), propagator: propagation.NewCompositeTextMapPropagator()}

// layerFor returns the layer that ctx has passed through, or else the newest.
func layerFor(ctx context.Context) *Tracing {
	if m, ok := ctx.Value(layerKey{}).(*Tracing); ok && !m.closed.Load() {
		return m
	}
	open.RLock()
	defer open.RUnlock()
	if len(open.layers) == 0 {
		return noLayer
	}
	return open.layers[len(open.layers)-1]
}

// A choice may lead back here, since a program can build its provider or
// propagator on the global one. So a call's context says which have been tried.
type tried int

const (
	triedNone tried = iota
	triedProgram
	triedLayer
)

type triedKey[T any] struct{}

// choose returns the T that should take a call, and the context to call it with.
func choose[Ours, T any](ctx context.Context, global T, of func(*Tracing) T) (T, context.Context) {
	before, _ := ctx.Value(triedKey[T]{}).(tried)
	switch _, ours := any(global).(Ours); {
	case before == triedNone && !ours && !isUnset(global):
		return global, context.WithValue(ctx, triedKey[T]{}, triedProgram)
	case before < triedLayer:
		return of(layerFor(ctx)), context.WithValue(ctx, triedKey[T]{}, triedLayer)
	}
	return of(noLayer), ctx
}

// afresh returns the context that a chosen T has made, fit for further calls.
func afresh[T any](ctx context.Context) context.Context {
	return context.WithValue(ctx, triedKey[T]{}, triedNone)
}

type globalProvider struct{ embedded.TracerProvider }

func (globalProvider) Tracer(name string, options ...trace.TracerOption) trace.Tracer {
	return &globalTracer{name: name, options: options}
}

type globalTracer struct {
	embedded.Tracer
	name    string
	options []trace.TracerOption
}

func (t *globalTracer) Start(ctx context.Context, name string, options ...trace.SpanStartOption) (context.Context, trace.Span) {
	if ctx == nil { // which the SDK puts up with
		ctx = context.Background()
	}
	provider, ctx := choose[globalProvider](ctx, otel.GetTracerProvider(), func(m *Tracing) trace.TracerProvider { return m.provider })
	ctx, span := provider.Tracer(t.name, t.options...).Start(ctx, name, options...)
	return afresh[trace.TracerProvider](ctx), span
}

type globalPropagator struct{}

func choosePropagator(ctx context.Context) (propagation.TextMapPropagator, context.Context) {
	return choose[globalPropagator](ctx, otel.GetTextMapPropagator(), func(m *Tracing) propagation.TextMapPropagator { return m.propagator })
}

func (globalPropagator) Inject(ctx context.Context, carrier propagation.TextMapCarrier) {
	propagator, ctx := choosePropagator(ctx)
	propagator.Inject(ctx, carrier)
}

func (globalPropagator) Extract(ctx context.Context, carrier propagation.TextMapCarrier) context.Context {
	propagator, ctx := choosePropagator(ctx)
	return afresh[propagation.TextMapPropagator](propagator.Extract(ctx, carrier))
}

// Fields doesn't ask the program's propagator: with no context, it couldn't tell a call that came back.
func (globalPropagator) Fields() []string { return layerFor(context.Background()).propagator.Fields() }

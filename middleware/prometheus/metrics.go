// Package prometheus has `metrics`, which as a middleware measures requests, and
// as a handler serves the measurements to Prometheus.
//
//	prometheus.Register(c)
//
// A constructor that takes a *prometheus.Registry, of the client library, gets
// the one that is served, and may add the service's own metrics to it.
package prometheus

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"math"
	"slices"
	"sync/atomic"
	"time"

	prom "github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/shallot/shallot/di"
	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/middleware/internal/method"
	"github.com/shallot/shallot/pipeline"
)

// Register adds `metrics` to c, and a registry with the Go runtime's and the
// process's metrics. A service's own of either takes over.
func Register(c *di.Container) {
	c.Provide(newRegistry, di.Default())
	c.Register("metrics", newMetrics, di.Default())
}

func newRegistry() *prom.Registry {
	registry := prom.NewRegistry()
	registry.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	return registry
}

// MetricsOptions configures [Metrics].
type MetricsOptions struct {
	Buckets []float64 `yaml:"buckets" doc:"The upper bounds of the duration histogram in seconds, ascending; 0.005 to 10 by default."`
}

// FillDefaults gives the unset options their defaults.
func (o *MetricsOptions) FillDefaults() {
	if len(o.Buckets) == 0 {
		o.Buckets = slices.Clone(prom.DefBuckets)
	}
}

// Validate reports what is wrong with the options.
func (o MetricsOptions) Validate() error {
	previous := 0.0
	for _, bound := range o.Buckets {
		if math.IsNaN(bound) || bound <= previous {
			return errors.New("buckets: want positive numbers of seconds, each larger than the one before")
		}
		previous = bound
	}
	return nil
}

// RoleWarnings reports options that have no effect on a route's handler.
func (o MetricsOptions) RoleWarnings(role string) []string {
	if role != "handler" || len(o.Buckets) == 0 {
		return nil
	}
	return []string{"buckets has no effect on the handler, which measures nothing: move it to the middleware"}
}

// Metrics is the middleware and handler `metrics`. All instances on a registry
// feed the same series, which therefore go on across a reload.
type Metrics struct {
	series  *collector
	buckets *buckets
	chosen  bool // the options name the buckets
	scrape  handler.Handler
	log     *slog.Logger
	warned  atomic.Bool
}

// measuredKey keeps a second instance in a chain from counting a request again.
var measuredKey = handler.NewKey[*Metrics]("metrics")

// NewMetrics returns a [Metrics] on registry, or on one of its own if that is nil.
func NewMetrics(o MetricsOptions, registry *prom.Registry) (*Metrics, error) {
	return newMetrics(o, registry, slog.Default())
}

func newMetrics(o MetricsOptions, registry *prom.Registry, log *slog.Logger) (*Metrics, error) {
	if err := o.Validate(); err != nil {
		return nil, err
	}
	if registry == nil {
		registry = newRegistry()
	}
	series := newCollector()
	if err := registry.Register(series); err != nil {
		already, _ := errors.AsType[prom.AlreadyRegisteredError](err)
		if series, _ = already.ExistingCollector.(*collector); series == nil {
			return nil, fmt.Errorf("register the request metrics: %w", err)
		}
	}
	m := &Metrics{series: series, chosen: len(o.Buckets) > 0, log: log}
	o.FillDefaults()
	m.buckets = &buckets{bounds: slices.Clone(o.Buckets), made: time.Now()}
	m.scrape = pipeline.FromHandler(promhttp.HandlerFor(registry, promhttp.HandlerOpts{}))
	return m, nil
}

// Contract says that it needs nothing, and hides nothing.
func (*Metrics) Contract() pipeline.Contract { return pipeline.Contract{Complete: true} }

// Process measures the request, up to the last byte of its response.
func (m *Metrics) Process(req *handler.Request, next handler.Handler) (handler.Response, error) {
	if outer, _ := measuredKey.Get(req); outer != nil && outer.series == m.series {
		if m.chosen && !slices.Equal(m.buckets.bounds, outer.buckets.bounds) {
			m.warnOfBuckets(req.Context(), req.Route().Pattern())
		}
		return next.Handle(req)
	}
	m.series.follow(req)
	start, route := time.Now(), req.Route()
	inFlight := m.series.inFlight.WithLabelValues(route.Server())
	inFlight.Inc()
	req.OnComplete(func(done handler.Completion) {
		inFlight.Dec()
		key := labels{route.Server(), method.Label(req.HTTP().Method), cmp.Or(route.Pattern(), "unmatched"), done.Status}
		if done.RPC != nil {
			m.series.calls.WithLabelValues(key.server, key.route, done.RPC.Protocol, done.RPC.Name).Inc()
		}
		if overruled := m.series.observe(key, m.buckets, start, done.Size); overruled {
			m.warnOfBuckets(req.Context(), key.route)
		}
	})
	return next.Handle(measuredKey.Set(req, m))
}

func (m *Metrics) warnOfBuckets(ctx context.Context, route string) {
	if !m.warned.Swap(true) {
		slog.New(handler.LogHandler(m.log.Handler())).WarnContext(ctx,
			"metrics: another metrics with other buckets measures the same route, and its buckets are used; give both the same",
			"route", route, "unused", m.buckets.bounds)
	}
}

// Close leaves the choice of buckets to the other instances.
func (m *Metrics) Close() error {
	m.buckets.retired.Store(true)
	return nil
}

// Handle serves everything in the registry.
func (m *Metrics) Handle(req *handler.Request) (handler.Response, error) {
	m.series.follow(req)
	return m.scrape.Handle(req)
}

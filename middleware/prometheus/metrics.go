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
	"errors"
	"fmt"
	"math"
	"slices"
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
	c.Register("metrics", NewMetrics, di.Default())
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

// Metrics is the middleware and handler `metrics`. All instances on a registry
// feed the same series, which therefore go on across a reload.
type Metrics struct {
	series  *collector
	buckets []float64
	scrape  handler.Handler
}

// measuredKey keeps a second instance in a chain from counting a request again.
var measuredKey = handler.NewKey[*collector]("metrics")

// NewMetrics returns a [Metrics] on registry, or on one of its own if that is nil.
func NewMetrics(o MetricsOptions, registry *prom.Registry) (*Metrics, error) {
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
	if len(o.Buckets) == 0 {
		o.Buckets = prom.DefBuckets
	}
	scrape := pipeline.FromHandler(promhttp.HandlerFor(registry, promhttp.HandlerOpts{}))
	return &Metrics{series, slices.Clone(o.Buckets), scrape}, nil
}

// Process measures the request, up to the last byte of its response.
func (m *Metrics) Process(req *handler.Request, next handler.Handler) (handler.Response, error) {
	if outer, _ := measuredKey.Get(req); outer == m.series {
		return next.Handle(req)
	}
	start, route := time.Now(), req.Route()
	inFlight := m.series.inFlight.WithLabelValues(route.Server())
	inFlight.Inc()
	req.OnComplete(func(done handler.Completion) {
		inFlight.Dec()
		key := labels{route.Server(), method.Label(req.HTTP().Method), cmp.Or(route.Pattern(), "unmatched"), done.Status}
		m.series.observe(key, m.buckets, time.Since(start), done.Size)
	})
	return next.Handle(measuredKey.Set(req, m.series))
}

// Handle serves everything in the registry.
func (m *Metrics) Handle(req *handler.Request) (handler.Response, error) { return m.scrape.Handle(req) }

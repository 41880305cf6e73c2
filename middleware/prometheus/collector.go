package prometheus

import (
	"slices"
	"strconv"
	"sync"
	"sync/atomic"
	"time"

	prom "github.com/prometheus/client_golang/prometheus"

	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/internal/serving/exchange"
)

// collector holds a registry's request metrics. A HistogramVec has one set of
// buckets for ever, whereas routes may differ in theirs and a reload may change
// them, so each series has a histogram of its own.
type collector struct {
	requests, bytes *prom.CounterVec
	calls           *prom.CounterVec
	inFlight        *prom.GaugeVec
	durationDesc    *prom.Desc
	durations       sync.Map // labels → *histogram

	app                 atomic.Pointer[exchange.Counts] // known from the first request
	tasksDesc, lostDesc *prom.Desc
}

type labels struct {
	server, method, route string
	status                int
}

func (l labels) values() []string {
	return []string{l.server, l.method, l.route, strconv.Itoa(l.status)}
}

func labelNames() []string { return []string{"server", "method", "route", "status"} }

func newCollector() *collector {
	counter := func(name, help string) *prom.CounterVec {
		return prom.NewCounterVec(prom.CounterOpts{Name: name, Help: help}, labelNames())
	}
	return &collector{
		requests: counter("http_requests_total", "Requests that have ended."),
		bytes:    counter("http_response_bytes_total", "Bytes of body that were sent."),
		calls: prom.NewCounterVec(prom.CounterOpts{Name: "rpc_requests_total", Help: "gRPC and Connect calls that have ended."},
			[]string{"server", "route", "protocol", "code"}),
		inFlight: prom.NewGaugeVec(prom.GaugeOpts{Name: "http_requests_in_flight", Help: "Requests under way."}, []string{"server"}),
		durationDesc: prom.NewDesc("http_request_duration_seconds", "Time until the last byte of the response.",
			labelNames(), nil),
		tasksDesc: prom.NewDesc("http_background_tasks", "Calls of req.Go and after_output hooks that haven't ended.", []string{"server"}, nil),
		lostDesc:  prom.NewDesc("log_lines_lost_total", "Lines of serve's log that a stalled or closed stderr has cost.", nil, nil),
	}
}

// follow makes the counts of req's App the ones to collect.
func (c *collector) follow(req *handler.Request) {
	if app := (*exchange.Request)(req).Exchange().Route.Env.Counts; c.app.Load() != app {
		c.app.Store(app)
	}
}

// observe reports whether the series has other buckets than b, by a rival's choice.
func (c *collector) observe(key labels, b *buckets, start time.Time, size int64) (overruled bool) {
	values := key.values()
	c.requests.WithLabelValues(values...).Inc()
	c.bytes.WithLabelValues(values...).Add(float64(size))
	h, ok := c.durations.Load(key)
	if !ok {
		h, _ = c.durations.LoadOrStore(key, new(histogram))
	}
	return h.(*histogram).observe(b, start)
}

func (c *collector) Describe(out chan<- *prom.Desc) {
	c.requests.Describe(out)
	c.bytes.Describe(out)
	c.calls.Describe(out)
	c.inFlight.Describe(out)
	out <- c.durationDesc
	out <- c.tasksDesc
	out <- c.lostDesc
}

func (c *collector) Collect(out chan<- prom.Metric) {
	c.requests.Collect(out)
	c.bytes.Collect(out)
	c.calls.Collect(out)
	c.inFlight.Collect(out)
	if app := c.app.Load(); app != nil {
		for server, count := range app.AllTasks {
			out <- prom.MustNewConstMetric(c.tasksDesc, prom.GaugeValue, float64(count), server)
		}
		out <- prom.MustNewConstMetric(c.lostDesc, prom.CounterValue, float64(app.LostLines.Load()))
	}
	for key, h := range c.durations.Range {
		count, sum, buckets := h.(*histogram).snapshot()
		out <- prom.MustNewConstHistogram(c.durationDesc, count, sum, buckets, key.(labels).values()...)
	}
}

// buckets are the bounds that one instance of metrics asks for.
type buckets struct {
	bounds  []float64
	made    time.Time
	retired atomic.Bool
}

type histogram struct {
	mu     sync.Mutex
	owner  *buckets
	since  time.Time // when owner came to decide the bounds
	bounds []float64
	counts []uint64 // one for each bound, and one for what is beyond them
	sum    float64
}

// observe keeps one set of bounds among instances that serve side by side: the
// first to arrive. Only a reload changes them, by bringing a new instance or
// retiring the owner. Counts then start afresh, which Prometheus takes for a restart.
func (h *histogram) observe(b *buckets, start time.Time) (overruled bool) {
	took := time.Since(start).Seconds()
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.owner == nil || h.owner != b && (b.made.After(h.since) || h.owner.retired.Load()) {
		if h.owner, h.since = b, time.Now(); !slices.Equal(h.bounds, b.bounds) {
			h.bounds, h.counts, h.sum = b.bounds, make([]uint64, len(b.bounds)+1), 0
		}
	}
	i, _ := slices.BinarySearch(h.bounds, took)
	h.counts[i]++
	h.sum += took
	// A request that began earlier may be the last of an instance on its way out.
	return h.owner != b && start.After(h.since) && !slices.Equal(h.bounds, b.bounds)
}

func (h *histogram) snapshot() (count uint64, sum float64, buckets map[float64]uint64) {
	h.mu.Lock()
	defer h.mu.Unlock()
	buckets = make(map[float64]uint64, len(h.bounds))
	for i, n := range h.counts {
		if count += n; i < len(h.bounds) {
			buckets[h.bounds[i]] = count
		}
	}
	return count, h.sum, buckets
}

package bench

import (
	"net/http"
	"runtime"
	"slices"
	"testing"
	"time"
)

// turn is how long each runner has in one round: long enough to take in many
// garbage collections, so that each pays for its own garbage.
const turn = 100 * time.Millisecond

// runner serves one pass of requests, and returns how many that was.
type runner struct {
	name string
	pass func() int
	// prepare, if set, comes before each pass and isn't timed.
	prepare func()
}

// timedPass returns how many requests one pass served, and in what time.
func (r runner) timedPass() (served int, took time.Duration) {
	if r.prepare != nil {
		r.prepare()
		runtime.GC()
	}
	start := time.Now()
	served = r.pass()
	return served, time.Since(start)
}

// allocs returns the allocations for each request.
func (r runner) allocs() float64 {
	if r.prepare != nil {
		r.prepare()
	}
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	served := r.pass()
	runtime.ReadMemStats(&after)
	return float64(after.Mallocs-before.Mallocs) / float64(served)
}

// sink is a ResponseWriter that costs as little as it can, and so hides nothing.
type sink struct{ header http.Header }

func (s *sink) Header() http.Header               { return s.header }
func (s *sink) WriteHeader(int)                   {}
func (s *sink) Write(p []byte) (int, error)       { return len(p), nil }
func (s *sink) WriteString(p string) (int, error) { return len(p), nil }
func (s *sink) Flush()                            {}

func routesRunner(name string, h http.Handler, routes []route) runner {
	w := &sink{http.Header{}}
	var requests []*http.Request
	for _, r := range routes {
		requests = append(requests, r.request())
	}
	return runner{name: name, pass: func() int {
		for _, r := range requests {
			clear(w.header)
			h.ServeHTTP(w, r)
		}
		return len(requests)
	}}
}

// results has each runner's figure in each round.
type results map[string][]float64

// race gives every runner a turn in each iteration of b, starting with another
// each time, and reports the median nanoseconds per request.
func race(b *testing.B, runners []runner) results {
	times := results{}
	for round := 0; b.Loop(); round++ {
		for i := range runners {
			r := runners[(round+i)%len(runners)]
			runtime.GC()
			served, spent := 0, time.Duration(0)
			for spent < turn {
				more, took := r.timedPass()
				served, spent = served+more, spent+took
			}
			times[r.name] = append(times[r.name], float64(spent)/float64(served))
		}
	}
	times.report(b, "ns")
	return times
}

func (r results) report(b *testing.B, unit string) {
	b.ReportMetric(0, "ns/op")
	for name, figures := range r {
		b.ReportMetric(median(figures), name+"-"+unit)
	}
}

// ratio is the median, over the rounds, of name's figure to that of whichever of
// others has the lowest median.
func (r results) ratio(name string, others ...string) float64 {
	best := others[0]
	for _, other := range others {
		if median(r[other]) < median(r[best]) {
			best = other
		}
	}
	var ratios []float64
	for round, figure := range r[name] {
		ratios = append(ratios, figure/r[best][round])
	}
	return median(ratios)
}

func median(figures []float64) float64 { return slices.Sorted(slices.Values(figures))[len(figures)/2] }

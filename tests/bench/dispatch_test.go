package bench

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

// checked builds a peer, and makes sure that it gives every route's answer.
func checked(tb testing.TB, p peer, routes []route, layers []layer) http.Handler {
	h := p.build(tb, routes, layers)
	for _, r := range routes {
		w := httptest.NewRecorder()
		h.ServeHTTP(w, r.request())
		require.Equal(tb, http.StatusOK, w.Code, "%s %v", p.name, r)
		require.Equal(tb, r.answer(), w.Body.String(), "%s %v", p.name, r)
		require.Equal(tb, "text/plain; charset=utf-8", strings.ToLower(w.Header().Get("Content-Type")), "%s %v", p.name, r)
		for _, l := range layers {
			require.Equal(tb, l.value, w.Header().Get(l.header), "%s %v", p.name, r)
		}
	}
	return h
}

func TestPeersGiveTheSameResponses(t *testing.T) {
	for _, w := range workloads() {
		for _, p := range peers() {
			checked(t, p, table(t), w.layers)
		}
	}
}

func BenchmarkDispatch(b *testing.B) {
	for _, w := range workloads() {
		b.Run(w.name, func(b *testing.B) {
			var runners []runner
			for _, p := range peers() {
				runners = append(runners, routesRunner(p.name, checked(b, p, table(b), w.layers), table(b)))
			}
			times := race(b, runners)
			b.ReportMetric(times.ratio("shallot", "gin", "echo"), "x-gin-or-echo")
			b.ReportMetric(times.ratio("shallot", "goframe"), "x-goframe")
			b.ReportMetric(runners[0].allocs(), "shallot-allocs")
		})
	}
}

// BenchmarkShallot runs Shallot alone, for profiles.
func BenchmarkShallot(b *testing.B) {
	for _, w := range workloads() {
		b.Run(w.name, func(b *testing.B) {
			r, served := routesRunner("", newShallot(b, table(b), w.layers), table(b)), 0
			for b.Loop() {
				served += r.pass()
			}
			b.ReportMetric(float64(b.Elapsed())/float64(served), "ns/op")
		})
	}
}

// BenchmarkManyRoutes visits every route in turn. It readdresses one request,
// since 10,000 of them would measure the cache misses of the benchmark's own data.
func BenchmarkManyRoutes(b *testing.B) {
	var runners []runner
	for _, count := range []int{200, 10_000} {
		routes := manyRoutes(count)
		h, w, req := checked(b, peers()[0], routes, nil), &sink{http.Header{}}, routes[0].request()
		for i, r := range routes {
			routes[i].path = r.spelled("%s-42")
		}
		runners = append(runners, runner{name: fmt.Sprint("routes", count), pass: func() int {
			for _, r := range routes {
				clear(w.header)
				req.Method, req.URL.Path = r.method, r.path
				h.ServeHTTP(w, req)
			}
			return len(routes)
		}})
	}
	b.ReportMetric(race(b, runners).ratio("routes10000", "routes200"), "x-200-routes")
}

func BenchmarkStartUp(b *testing.B) {
	for _, count := range []int{1_000, 10_000, 40_000} {
		b.Run(fmt.Sprint(count), func(b *testing.B) {
			routes := manyRoutes(count)
			for b.Loop() {
				newShallot(b, routes, make([]layer, 5))
			}
			b.ReportMetric(float64(b.Elapsed().Microseconds())/float64(b.N*count), "µs/route")
		})
	}
}

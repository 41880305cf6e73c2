// Package layers has the layers that a server gets for a setting of its own:
// timing, the format of errors, and strict mode's checks.
package layers

import (
	"fmt"
	"regexp"
	"strings"
	"sync"
	"time"

	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/internal/serving/chain"
	"github.com/shallot/shallot/internal/serving/exchange"
	"github.com/shallot/shallot/pipeline"
)

// Timed returns a layer that records how long process takes. Chains have it only
// if the server asks.
func Timed(name string, process pipeline.MiddlewareFunc) pipeline.MiddlewareFunc {
	return func(req *handler.Request, next handler.Handler) (handler.Response, error) {
		start, inner := time.Now(), &stopwatch{next: next}
		defer func() {
			end, inside := inner.count(0)
			chain.ExchangeOf(req).AddTiming(exchange.Timing{Name: name, Start: start, End: end, Own: max(end.Sub(start)-inside, 0)})
		}()
		return process(req, inner)
	}
}

// stopwatch runs while any call of next is under way.
type stopwatch struct {
	next handler.Handler

	mu      sync.Mutex
	running int
	since   time.Time
	spent   time.Duration
}

func (s *stopwatch) Handle(req *handler.Request) (handler.Response, error) {
	s.count(1)
	defer s.count(-1)
	return s.next.Handle(req)
}

// count changes the number of calls under way, and reads the watch.
func (s *stopwatch) count(change int) (now time.Time, spent time.Duration) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if now = time.Now(); s.running > 0 {
		s.spent += now.Sub(s.since)
	}
	s.running, s.since = s.running+change, now
	return now, s.spent
}

var notInName = regexp.MustCompile(`[^a-zA-Z0-9.-]`)

// StageTimings is the outermost layer of a server with `timing: header`.
func StageTimings(req *handler.Request, next handler.Handler) (handler.Response, error) {
	res, err := next.Handle(req)
	var metrics []string
	for _, t := range chain.ExchangeOf(req).Timings() {
		metrics = append(metrics, fmt.Sprintf("%s;dur=%.3f", notInName.ReplaceAllString(t.Name, "_"), t.Own.Seconds()*1000))
	}
	if metrics != nil {
		req.StageAddedHeader("Server-Timing", strings.Join(metrics, ", "))
	}
	return res, err
}

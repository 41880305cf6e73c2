// Package layers has the layers that a server gets for a setting of its own:
// timing, the format of errors, and strict mode's checks.
package layers

import (
	"fmt"
	"strings"
	"sync"
	"time"

	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/internal/serving/chain"
	"github.com/shallot/shallot/internal/serving/exchange"
)

// Timed returns a layer that records how long process takes. Chains have it only
// if the server asks.
func Timed(name string, process chain.Process) chain.Process {
	return func(req *handler.Request, next handler.Handler) (handler.Response, error) {
		inner := &stopwatch{next: next}
		defer record(req, name, time.Now(), inner)
		return process(req, inner)
	}
}

// TimedHandler is Timed for the end of a chain.
func TimedHandler(name string, h handler.Handler) handler.Func {
	return func(req *handler.Request) (handler.Response, error) {
		defer record(req, name, time.Now(), new(stopwatch))
		return h.Handle(req)
	}
}

func record(req *handler.Request, name string, start time.Time, inner *stopwatch) {
	end := time.Now()
	own := max(end.Sub(start)-inner.total(end), 0)
	chain.ExchangeOf(req).AddTiming(exchange.Timing{Name: name, Start: start, End: end, Own: own})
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

func (s *stopwatch) count(change int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	now := time.Now()
	if s.running > 0 {
		s.spent += now.Sub(s.since)
	}
	s.running, s.since = s.running+change, now
}

func (s *stopwatch) total(now time.Time) time.Duration {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.running > 0 {
		return s.spent + now.Sub(s.since)
	}
	return s.spent
}

// StageTimings is the outermost layer of a server with `timing: header`.
func StageTimings(req *handler.Request, next handler.Handler) (handler.Response, error) {
	res, err := next.Handle(req)
	var metrics []string
	for _, t := range chain.ExchangeOf(req).Timings() {
		metrics = append(metrics, fmt.Sprintf("%s;dur=%.3f", strings.Map(tokenRune, t.Name), t.Own.Seconds()*1000))
	}
	if metrics != nil {
		req.StageAddedHeader("Server-Timing", strings.Join(metrics, ", "))
	}
	return res, err
}

func tokenRune(r rune) rune {
	if r >= 'a' && r <= 'z' || r >= 'A' && r <= 'Z' || r >= '0' && r <= '9' || r == '-' || r == '.' {
		return r
	}
	return '_'
}

package exchange

import (
	"runtime/debug"
	"slices"
	"time"
)

// Result is how an exchange ended.
type Result struct {
	Status int
	Size   int64
	Err    error
}

// OnComplete runs fn when the exchange ends, or now if it has.
func (x *Exchange) OnComplete(fn func(Result)) {
	s := x.lock()
	if x.phase.Load() != done {
		s.callbacks = append(s.callbacks, fn)
		s.mu.Unlock()
		return
	}
	s.mu.Unlock()
	fn(Result{int(x.status), x.size, s.err})
}

// Defer is OnComplete for releasing resources, which comes first.
func (x *Exchange) Defer(fn func()) {
	s := x.lock()
	if x.phase.Load() != done {
		s.cleanups = append(s.cleanups, fn)
		s.mu.Unlock()
		return
	}
	s.mu.Unlock()
	fn()
}

// Observed reports whether completion callbacks are waiting.
func (x *Exchange) Observed() bool {
	if x.state.Load() == nil {
		return false
	}
	s := x.lock()
	defer s.mu.Unlock()
	return len(s.callbacks) > 0
}

// Finish ends the exchange. Clean-ups and then callbacks run, the latest first.
func (x *Exchange) Finish(result Result) {
	x.status, x.size = int32(result.Status), result.Size
	if result.Err != nil {
		s := x.lock()
		s.err = result.Err
		s.mu.Unlock()
	}
	if s := x.advance(done); s != nil {
		x.complete(s, result)
	}
}

func (x *Exchange) complete(s *state, result Result) {
	s.mu.Lock()
	cleanups, callbacks := s.cleanups, s.callbacks
	s.cleanups, s.callbacks = nil, nil
	s.mu.Unlock()
	// Deferred, so that runtime.Goexit in one spares the others.
	for _, fn := range callbacks {
		defer x.protect("a completion callback", func() { fn(result) })
	}
	for _, fn := range cleanups {
		defer x.protect("closing a body", fn)
	}
}

// protect runs fn and logs its panic, for code that has no caller to fail.
func (x *Exchange) protect(what string, fn func()) {
	defer func() {
		if v := recover(); v != nil {
			x.route.Env.Logger().Error("panic in "+what, "panic", v, "stack", string(debug.Stack()))
		}
	}()
	fn()
}

// Timing is the time that one call of a layer took.
type Timing struct {
	Name       string
	Start, End time.Time
	Own        time.Duration
}

// AddTiming records a layer's time.
func (x *Exchange) AddTiming(t Timing) {
	s := x.lock()
	defer s.mu.Unlock()
	s.timings = append(s.timings, t)
}

// Timings returns the recorded times, outermost layer first.
func (x *Exchange) Timings() []Timing {
	s := x.lock()
	defer s.mu.Unlock()
	timings := slices.Clone(s.timings)
	slices.Reverse(timings)
	slices.SortStableFunc(timings, func(a, b Timing) int { return a.Start.Compare(b.Start) })
	return timings
}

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
func (x *Exchange) OnComplete(fn func(Result)) { x.atEnd(fn, true) }

// Defer is OnComplete for releasing resources, which comes first.
func (x *Exchange) Defer(fn func()) { x.atEnd(func(Result) { fn() }, false) }

func (x *Exchange) atEnd(fn func(Result), callback bool) {
	s := x.lock()
	switch {
	case x.phase.Load() == done:
		defer fn(Result{int(x.status), x.size, s.err})
	case callback:
		s.callbacks = append(s.callbacks, fn)
		s.observed.Store(true)
	default:
		s.cleanups = append(s.cleanups, fn)
	}
	s.mu.Unlock()
}

// Observed reports whether completion callbacks are waiting.
func (x *Exchange) Observed() bool {
	s := x.state.Load()
	return s != nil && s.observed.Load()
}

// Finish ends the exchange. Clean-ups and then callbacks run, the latest first.
func (x *Exchange) Finish(result Result) {
	x.status, x.size = int32(result.Status), result.Size
	if result.Err != nil {
		s := x.lock()
		s.err = result.Err
		s.mu.Unlock()
	}
	if x.phase.Store(done); x.state.Load() != nil {
		x.complete(result)
	}
}

func (x *Exchange) complete(result Result) {
	s := x.lock()
	all := append(s.callbacks, s.cleanups...) //nolint:gocritic // s gives both up.
	s.callbacks, s.cleanups = nil, nil
	if s.onIdle != nil {
		s.tasks++ // a callback may yet start one
		defer x.addTasks(-1)
	}
	s.mu.Unlock()
	for _, fn := range all {
		defer x.protect(fn, result) // so that runtime.Goexit in one spares the others
	}
}

// protect logs a panic in fn, which has no caller to fail.
func (x *Exchange) protect(fn func(Result), result Result) {
	defer func() {
		if v := recover(); v != nil {
			x.Route.Env.Logger().ErrorContext(x.Last().Context(), "panic in a completion callback, or in closing a body", "panic", v, "stack", string(debug.Stack()))
		}
	}()
	fn(result)
}

// Timing is the time that one call of a layer took.
type Timing struct {
	Name       string
	Start, End time.Time
	Own        time.Duration
}

// AddTiming records a layer's time, which ends after those inside it.
func (x *Exchange) AddTiming(t Timing) {
	s := x.lock()
	defer s.mu.Unlock()
	i, _ := slices.BinarySearchFunc(s.timings, t, func(a, b Timing) int { return a.Start.Compare(b.Start) })
	s.timings = slices.Insert(s.timings, i, t)
}

// Timings returns the recorded times, outermost layer first.
func (x *Exchange) Timings() []Timing {
	s := x.lock()
	defer s.mu.Unlock()
	return slices.Clone(s.timings)
}

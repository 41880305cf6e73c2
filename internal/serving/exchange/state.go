package exchange

import (
	"slices"
	"sync"
	"sync/atomic"
	"time"
)

// State is the mutable part of an Exchange, allocated on first use. Layers may
// run on any goroutine, and after the response, so a lock guards it.
type State struct {
	_       Request // first and zero: see asState
	routing Routing

	last    atomic.Pointer[Request] // the innermost view so far
	watched atomic.Bool             // every layer has to check for an exit or a kept body

	mu        sync.Mutex
	exit      error
	aborted   bool
	staged    []stagedHeader
	replays   []*replay
	consumed  consumed
	answers   []*answer
	timings   []Timing
	callbacks []func(Result)
	cleanups  []func()

	ownDeadline bool // a handler has set a write deadline
	sending     bool
	done        bool
	result      Result
}

// Result is how an exchange ended.
type Result struct {
	Status int
	Size   int64
	Err    error
}

// Timing is the time that one call of a layer took.
type Timing struct {
	Name       string
	Start, End time.Time
	Own        time.Duration
}

type stagedHeader struct {
	name, value string
	added       bool
}

func (x *Exchange) lock() *State {
	s := x.State()
	s.mu.Lock()
	return s
}

func (s *State) enter(r *Request) (*Request, error) {
	if s.watched.Load() {
		s.mu.Lock()
		defer s.mu.Unlock()
		if s.exit != nil {
			return nil, s.exit
		}
		r = s.rewound(r)
	}
	if s.last.Load() != r {
		s.last.Store(r)
	}
	return r, nil
}

// Stage records a header for whatever response is sent.
func (x *Exchange) Stage(name, value string, added bool) {
	s := x.lock()
	defer s.mu.Unlock()
	if !s.sending {
		s.staged = append(s.staged, stagedHeader{Canonical(name), value, added})
	}
}

// ExitAll records the first exit, and keeps further layers from starting.
func (x *Exchange) ExitAll(exit error) {
	s := x.lock()
	defer s.mu.Unlock()
	if s.exit == nil && !s.sending {
		s.exit = exit
		s.watched.Store(true)
	}
}

// Abort makes the exchange end with a broken connection.
func (x *Exchange) Abort() {
	s := x.lock()
	defer s.mu.Unlock()
	s.aborted = true
}

// Interrupted returns what ExitAll and Abort recorded.
func (x *Exchange) Interrupted() (aborted bool, exit error) {
	if x.Plain() {
		return false, nil
	}
	s := x.lock()
	defer s.mu.Unlock()
	return s.aborted, s.exit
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

// OnComplete runs fn when the exchange ends, or now if it has.
func (x *Exchange) OnComplete(fn func(Result)) {
	s := x.lock()
	if !s.done {
		s.callbacks = append(s.callbacks, fn)
		s.mu.Unlock()
		return
	}
	s.mu.Unlock()
	fn(s.result)
}

// Defer is OnComplete for releasing resources, which comes first.
func (x *Exchange) Defer(fn func()) {
	s := x.lock()
	if !s.done {
		s.cleanups = append(s.cleanups, fn)
		s.mu.Unlock()
		return
	}
	s.mu.Unlock()
	fn()
}

// Observed reports whether completion callbacks are waiting.
func (x *Exchange) Observed() bool {
	s := x.lock()
	defer s.mu.Unlock()
	return len(s.callbacks) > 0
}

// Finish ends the exchange. Clean-ups and then callbacks run, the latest first.
func (x *Exchange) Finish(result Result) {
	s := x.lock()
	s.sending, s.done, s.result = true, true, result
	cleanups, callbacks := s.cleanups, s.callbacks
	s.cleanups, s.callbacks = nil, nil
	s.mu.Unlock()
	// Deferred, so that runtime.Goexit in one spares the others.
	for _, fn := range callbacks {
		defer x.Protect("a completion callback", func() { fn(result) })
	}
	for _, fn := range cleanups {
		defer x.Protect("closing a body", fn)
	}
}

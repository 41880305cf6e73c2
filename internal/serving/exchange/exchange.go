// Package exchange holds the data of one request: its immutable views, its
// response, and the state that they share.
//
// handler.Request and handler.Response are defined from the types here. They
// have the same fields but not the methods, so users see only the public side.
package exchange

import (
	"errors"
	"net/http"
	"sync"
	"sync/atomic"
	"time"
)

// Exchange is one request's passage through a server. It is never reused, and it
// is the only allocation of a plain request: what few requests need is in state.
type Exchange struct {
	Route *Route
	Path  string // what the request was routed by

	first Request // as it arrived
	w     http.ResponseWriter
	last  atomic.Pointer[Request] // the innermost view so far; nil for first
	state atomic.Pointer[state]   // nil until something needs it
	phase atomic.Int32

	status      int32 // as sent
	size        int64
	firstHeader [1]string    // backs the value of a response's only header
	leftInput   atomic.Value // see LeaveInput
}

// The phases of an exchange. Whoever makes the state finds the current phase, so
// one that starts while there is no state needs no lock.
const (
	running = iota
	sending
	done
)

// state is the mutable part of an exchange. Layers may run on any goroutine, and
// after the response, so a lock guards it.
type state struct {
	watched  atomic.Bool               // see Watched
	observed atomic.Bool               // there are callbacks
	answerBy atomic.Pointer[time.Time] // the write deadline, while it is suspended
	logAttrs atomic.Pointer[logAttrs]  // replaced whole, so that a log takes no lock
	input    atomic.Pointer[InputSlot]

	mu          sync.Mutex
	exit        error
	aborted     bool
	ownDeadline bool // a handler has set a write deadline
	staged      []stagedHeader
	replays     *replay
	answers     []answer
	timings     []Timing
	callbacks   []func(Result)
	cleanups    []func(Result)
	tasks       int // in the background
	onIdle      []func()
	err         error // of the Result
}

// New starts an exchange. path is the one that route was matched against.
func New(w http.ResponseWriter, r *http.Request, route *Route, path string) *Exchange {
	x := &Exchange{Route: route, Path: path, w: w}
	x.first.http, x.first.x = r, x
	return x
}

// First returns the request as it arrived.
func (x *Exchange) First() *Request { return &x.first }

// Last returns the innermost view that any layer has passed on.
func (x *Exchange) Last() *Request {
	if last := x.last.Load(); last != nil {
		return last
	}
	return &x.first
}

// lock returns the state, which it makes if need be, with its lock held.
func (x *Exchange) lock() *state {
	if x.state.Load() == nil {
		x.state.CompareAndSwap(nil, new(state))
	}
	s := x.state.Load()
	s.mu.Lock()
	return s
}

// Watched reports whether there is an exit, an abort or a kept body, which each
// layer must learn of through Enter.
func (x *Exchange) Watched() bool {
	s := x.state.Load()
	return s != nil && s.watched.Load()
}

// Interrupt decides the outcome, whatever the layers return: http.ErrAbortHandler
// breaks the connection, and the first ExitAll keeps further layers from starting.
func (x *Exchange) Interrupt(reason error) {
	s := x.lock()
	defer s.mu.Unlock()
	if errors.Is(reason, http.ErrAbortHandler) {
		s.aborted = true
	} else if s.exit == nil && x.phase.Load() == running {
		s.exit = reason
	}
	s.watched.Store(true)
}

// Interrupted returns what Interrupt recorded.
func (x *Exchange) Interrupted() (aborted bool, exit error) {
	if !x.Watched() {
		return false, nil
	}
	s := x.lock()
	defer s.mu.Unlock()
	return s.aborted, s.exit
}

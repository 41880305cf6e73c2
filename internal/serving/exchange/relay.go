package exchange

import (
	"cmp"
	"context"
	"runtime"
	"strings"
	"sync"
	"time"
)

// Relay is a context that ends with its leader, and can be given another leader.
// Package context has no such thing, and streams need it: they begin under a
// layer's deadline, and go on after that layer has returned.
type Relay struct {
	context.Context // has the values, and the cause for context.Cause
	stop            context.CancelCauseFunc

	mu       sync.Mutex
	leader   context.Context
	err      error
	unfollow func() bool
	// done is nil until someone waits, as few handlers do. It isn't the embedded
	// context's, so that derived contexts ask Err how r ended.
	done chan struct{}
}

// NewRelay returns a context with the values of one context and the end of another.
func NewRelay(values, leader context.Context) *Relay {
	r := &Relay{leader: leader, unfollow: func() bool { return false }}
	r.Context, r.stop = context.WithCancelCause(context.WithoutCancel(values))
	return r
}

// Follow makes r end with leader, and no longer with the one before.
func (r *Relay) Follow(leader context.Context) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.end(r.leader.Err())
	r.leader = leader
	r.watch()
}

// Cancel ends r, unless its leader has.
func (r *Relay) Cancel() {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.end(cmp.Or(r.leader.Err(), context.Canceled))
}

// watch has the leader wake those who wait for r.
func (r *Relay) watch() {
	if r.end(r.leader.Err()); r.err == nil && r.done != nil {
		r.unfollow()
		r.unfollow = context.AfterFunc(r.leader, func() { _ = r.Err() })
	}
}

// end ends r with err, unless that is nil or r has ended.
func (r *Relay) end(err error) {
	if r.err != nil || err == nil {
		return
	}
	r.err = err
	r.stop(context.Cause(r.leader))
	if r.unfollow(); r.done != nil {
		close(r.done)
	}
}

// Done implements context.Context.
func (r *Relay) Done() <-chan struct{} {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.done == nil {
		if r.done = make(chan struct{}); r.err != nil {
			close(r.done)
		}
		r.watch()
	}
	return r.done
}

// Err implements context.Context.
func (r *Relay) Err() error {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.end(r.leader.Err())
	return r.err
}

// Deadline implements context.Context.
//
// context.WithDeadline sets no timer under a parent whose deadline is earlier. r's
// may yet be lifted, and then that child would never end, so it is told of none.
func (r *Relay) Deadline() (time.Time, bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if deadline, ok := r.leader.Deadline(); ok && !askedByWithDeadline() {
		return deadline, true
	}
	return time.Time{}, false
}

// askedByWithDeadline looks past the contexts that have passed the question on.
// Package context gives a parent no other way to know.
func askedByWithDeadline() bool {
	var callers [32]uintptr
	for frames := runtime.CallersFrames(callers[:runtime.Callers(3, callers[:])]); ; {
		if frame, more := frames.Next(); !more || !strings.HasSuffix(frame.Function, ".Deadline") {
			return strings.HasPrefix(frame.Function, "context.WithDeadline")
		}
	}
}

// AfterFunc spares each derived context a goroutine.
func (r *Relay) AfterFunc(fn func()) (stop func() bool) { return context.AfterFunc(r.Context, fn) }

// String keeps fmt from reading r while other goroutines use it.
func (r *Relay) String() string { return "handler.Request.Context" }

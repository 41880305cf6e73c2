// Package lifetime keeps what constructors have made: it runs each once, shares
// the instance between plans, and closes it when the last of them lets go.
package lifetime

import (
	"reflect"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/shallot/shallot/internal/startup/yamldoc"
)

// Key is equal for calls that would make the same thing.
type Key = yamldoc.Digest

// Pool holds the live instances. A plan that has the same call as an earlier
// one gets the same instance, which is closed when no scope has it any more.
type Pool struct {
	mu        sync.Mutex // never held while user code runs
	instances map[Key]*instance
	closers   map[address]*closer
	built     int

	turn    chan struct{}          // full while a build runs constructors
	builder atomic.Pointer[string] // the goroutine of the one that is running
}

// NewPool returns an empty pool.
func NewPool() *Pool {
	return &Pool{instances: map[Key]*instance{}, closers: map[address]*closer{}, turn: make(chan struct{}, 1)}
}

// instance is what one call returned.
type instance struct {
	call    Call
	results Results
	uses    []*instance // those that it may have been given
	closers []*closer
	order   int
	scopes  int
	derived sync.Map // see Scope.Derived
}

// Scope is the instances of one plan.
type Scope struct {
	pool      *Pool
	instances map[Key]*instance
}

// hold keeps in open, with all that it uses. The caller holds the pool's lock.
func (s *Scope) hold(in *instance) {
	if s.instances[in.call.Key] == nil {
		s.instances[in.call.Key] = in
		in.scopes++
		for _, used := range in.uses {
			s.hold(used)
		}
	}
}

// reuse holds and returns the instance that the pool has for key, if any.
func (s *Scope) reuse(key Key) *instance {
	s.pool.mu.Lock()
	defer s.pool.mu.Unlock()
	in := s.pool.instances[key]
	if in != nil {
		s.hold(in)
	}
	return in
}

// add takes in a new instance.
func (s *Scope) add(in *instance) {
	p := s.pool
	p.mu.Lock()
	defer p.mu.Unlock()
	p.built++
	in.order, p.instances[in.call.Key] = p.built, in
	p.findClosers(in)
	s.hold(in)
}

// NeedsClosing reports whether any instance has something to close.
func (s *Scope) NeedsClosing() bool {
	s.pool.mu.Lock()
	defer s.pool.mu.Unlock()
	for _, in := range s.instances {
		if slices.ContainsFunc(in.closers, func(c *closer) bool { return c.close != nil }) {
			return true
		}
	}
	return false
}

// Results returns what the call with that key returned, or nil if the scope lacks it.
func (s *Scope) Results(key Key) []reflect.Value {
	if in := s.instances[key]; in != nil {
		return in.results.All
	}
	return nil
}

// Derived returns a place for what is made from an instance, and lives as long.
func (s *Scope) Derived(key Key) *sync.Map { return &s.instances[key].derived }

// Has reports whether any scope has the instance with that key.
func (p *Pool) Has(key Key) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.instances[key] != nil
}

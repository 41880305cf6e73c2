package container

import (
	"context"
	"fmt"
	"reflect"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/shallot/shallot/internal/aside"
	"github.com/shallot/shallot/internal/startup/yamldoc"
)

// pool holds the live instances. A plan that has the same call as an earlier
// one gets the same instance, which is closed when no scope has it any more.
type pool struct {
	mu        sync.Mutex // never held while user code runs
	instances map[yamldoc.Digest]*instance
	closers   map[address]*closer
	built     int

	turn    chan struct{}          // full while a build runs constructors
	builder atomic.Pointer[string] // the goroutine of the one that is running
}

func newPool() *pool {
	return &pool{instances: map[yamldoc.Digest]*instance{}, closers: map[address]*closer{}, turn: make(chan struct{}, 1)}
}

// instance is what one call returned.
type instance struct {
	call    *call
	results []reflect.Value
	uses    []*instance // those that it may have been given
	closers []*closer
	order   int
	scopes  int
	layers  sync.Map // by component; see Scope.Layer
}

// Scope is the instances of one plan.
type Scope struct {
	pool      *pool
	instances map[yamldoc.Digest]*instance
}

// hold keeps in open, with all that it uses. The caller holds the pool's lock.
func (s *Scope) hold(in *instance) {
	if s.instances[in.call.key] == nil {
		s.instances[in.call.key] = in
		in.scopes++
		for _, used := range in.uses {
			s.hold(used)
		}
	}
}

// reuse holds and returns the instance that the pool has for c, if any.
func (s *Scope) reuse(c *call) *instance {
	s.pool.mu.Lock()
	defer s.pool.mu.Unlock()
	in := s.pool.instances[c.key]
	if in != nil {
		s.hold(in)
	}
	return in
}

// add takes in a new instance, whose constructor took given.
func (s *Scope) add(in *instance, given []reflect.Value) {
	p := s.pool
	p.mu.Lock()
	defer p.mu.Unlock()
	p.built++
	in.order, p.instances[in.call.key] = p.built, in
	p.findClosers(in, given)
	s.hold(in)
}

// Value returns c's instance.
func (s *Scope) Value(c *Component) any { return s.value(c.result).Interface() }

func (s *Scope) value(res *result) reflect.Value {
	return res.slot.in(s.instances[res.call.key].results)
}

// Layer returns what adapt made of c's instance when it was first asked. That
// lives as long as the instance, since a net/http middleware may keep its state
// in the handler that it returns.
func (s *Scope) Layer(ctx context.Context, c *Component, adapt func(instance any) any) (any, error) {
	layers, instance := &s.instances[c.call.key].layers, s.Value(c)
	if layer, ok := layers.Load(c.Key); ok {
		return layer, nil
	}
	var layer, panicked any
	done := aside.Go(func() {
		defer func() { panicked = recover() }()
		layer = adapt(instance)
	})
	if !aside.Await(ctx, aside.Grace, done) {
		return nil, c.Failure("setting up %q: %s", fmt.Errorf("it hasn't returned, so %w: %w", ErrAbandoned, context.Cause(ctx)))
	} else if panicked != nil {
		panic(panicked)
	}
	layer, _ = layers.LoadOrStore(c.Key, layer)
	return layer, nil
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

// liveMembers returns the members of c's groups that have been built, which its
// soft groups should have.
func (p *pool) liveMembers(c *call) (live []*node) {
	p.mu.Lock()
	defer p.mu.Unlock()
	c.walk(map[*call]bool{}, func(c *call) {
		for _, arg := range c.args {
			if !arg.param.soft() {
				continue
			}
			for _, member := range arg.node.parts {
				if p.instances[member.call.key] != nil {
					live = append(live, member.node)
				}
			}
		}
	})
	return live
}

package container

import (
	"cmp"
	"context"
	"errors"
	"reflect"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/shallot/shallot/internal/startup/yamldoc"
)

// pool holds the live instances. A plan that has the same call as an earlier
// one gets the same instance, which is closed when no scope has it any more.
type pool struct {
	mu        sync.Mutex
	instances map[yamldoc.Digest]*instance
	closers   map[address]*closer
	built     int
	builder   atomic.Pointer[string] // the goroutine that holds mu to run constructors
}

// instance is what one call returned.
type instance struct {
	call    *call
	results []reflect.Value
	uses    []*instance // those that it may have been given
	closers []*closer
	order   int
	scopes  int
	layers  map[yamldoc.Digest]any // see Scope.Layer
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

// Value returns c's instance.
func (s *Scope) Value(c *Component) any { return s.value(c.recipe).Interface() }

func (s *Scope) value(rec *recipe) reflect.Value {
	return rec.output.in(s.instances[rec.call.key].results)
}

// Layer returns what adapt made of c's instance when it was first asked. That
// lives as long as the instance, since a net/http middleware may keep its state
// in the handler that it returns.
func (s *Scope) Layer(c *Component, adapt func() any) any {
	s.pool.mu.Lock()
	defer s.pool.mu.Unlock()
	layers := s.instances[c.call.key].layers
	if layers[c.Key] == nil {
		layers[c.Key] = adapt()
	}
	return layers[c.Key]
}

// NeedsClosing reports whether any instance has something to close.
func (s *Scope) NeedsClosing() bool {
	for _, in := range s.instances {
		if slices.ContainsFunc(in.closers, func(c *closer) bool { return c.close != nil }) {
			return true
		}
	}
	return false
}

// Release gives the scope up, and closes the instances that no other one has.
func (s *Scope) Release(ctx context.Context) error { return s.pool.release(ctx, s) }

// add takes in a new instance, whose constructor took given. The caller holds p.mu.
func (p *pool) add(in *instance, given []reflect.Value) {
	if p.instances == nil {
		p.instances, p.closers = map[yamldoc.Digest]*instance{}, map[address]*closer{}
	}
	p.built++
	in.order, in.layers, p.instances[in.call.key] = p.built, map[yamldoc.Digest]any{}, in
	p.findClosers(in, given)
}

// liveMembers returns the members of c's groups that have been built, which its
// soft groups should have.
func (p *pool) liveMembers(c *call) (live []*supply) {
	p.mu.Lock()
	defer p.mu.Unlock()
	c.walk(map[*call]bool{}, func(c *call) {
		for _, arg := range c.args {
			if !arg.input.soft() {
				continue
			}
			for _, member := range arg.supply.parts {
				if p.instances[member.call.key] != nil {
					live = append(live, member.supply)
				}
			}
		}
	})
	return live
}

func (p *pool) release(ctx context.Context, scopes ...*Scope) error {
	var errs []error
	for _, in := range p.remove(scopes) {
		for _, c := range slices.Backward(in.closers) {
			if err := c.run(ctx); err != nil {
				errs = append(errs, in.call.failure("closing %q: %s", err))
			}
		}
	}
	return errors.Join(errs...)
}

// remove returns the instances that only scopes had, the newest first. Each is
// left with the closers that it was the last to hold.
func (p *pool) remove(scopes []*Scope) (unused []*instance) {
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, s := range scopes {
		for key, in := range s.instances {
			if in.scopes--; in.scopes == 0 {
				delete(p.instances, key)
				unused = append(unused, in)
			}
		}
		s.instances = nil
	}
	slices.SortFunc(unused, func(a, b *instance) int { return cmp.Compare(b.order, a.order) })
	for _, in := range unused {
		in.closers = slices.DeleteFunc(in.closers, func(c *closer) bool {
			if c.holders--; c.holders == 0 {
				delete(p.closers, c.of)
			}
			return c.holders > 0
		})
	}
	return unused
}

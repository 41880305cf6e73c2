package lifetime

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/shallot/shallot/internal/aside"
)

// Release gives the scope up, and closes the instances that no other one has.
func (s *Scope) Release(ctx context.Context) error { return s.pool.Release(ctx, s) }

// Release lets go of the newest first, one at a time. So while a Close takes long,
// what it depends on stays open, whichever other scope is released meanwhile.
func (p *Pool) Release(ctx context.Context, scopes ...*Scope) error {
	var held []*instance
	p.mu.Lock()
	for _, s := range scopes {
		held, s.instances = slices.AppendSeq(held, maps.Values(s.instances)), nil
	}
	p.mu.Unlock()
	slices.SortFunc(held, func(a, b *instance) int { return cmp.Compare(b.order, a.order) })
	closing := closing{ctx: ctx, grace: aside.Grace}
	for _, in := range held {
		closing.run(in, p.letGo(in))
	}
	return errors.Join(closing.errs...)
}

// letGo returns the closers to run, now that one scope fewer has in.
func (p *Pool) letGo(in *instance) []*closer {
	p.mu.Lock()
	defer p.mu.Unlock()
	if in.scopes--; in.scopes > 0 {
		return nil
	}
	if p.instances[in.call.Key] == in {
		delete(p.instances, in.call.Key)
	}
	return p.lastHeldBy(in)
}

// withdraw leaves instances to the scopes that have them.
func (p *Pool) withdraw(instances []*instance) {
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, in := range instances {
		delete(p.instances, in.call.Key)
	}
}

func (p *Pool) lastHeldBy(in *instance) (last []*closer) {
	for _, c := range in.closers {
		if c.holders--; c.holders == 0 {
			delete(p.closers, c.of)
			last = append(last, c)
		}
	}
	return last
}

// discard closes what an abandoned constructor has returned after all. Nobody is
// left to tell of an error.
func (p *Pool) discard(in *instance) {
	p.mu.Lock()
	p.findClosers(in)
	last := p.lastHeldBy(in)
	p.mu.Unlock()
	ctx, cancel := context.WithTimeout(context.Background(), CloseTime)
	defer cancel()
	(&closing{ctx: ctx}).run(in, last)
}

// closing is a series of closers that must end with ctx, whatever they do.
type closing struct {
	ctx   context.Context
	grace time.Duration // what the next one gets beyond ctx
	errs  []error
}

func (c *closing) run(in *instance, closers []*closer) {
	for _, closer := range slices.Backward(closers) {
		if closer.close == nil {
			continue
		}
		var err error
		if !aside.Await(c.ctx, c.grace, aside.Go(func() { err = closer.run(c.ctx) })) {
			c.errs = append(c.errs, in.call.Failure("closing %q: %s", fmt.Errorf("it hasn't returned by the deadline, so %w", ErrAbandoned)))
			c.grace = max(c.grace/2, aside.Grace/50) // so that many can't add up to much
		} else if err != nil {
			c.errs = append(c.errs, in.call.Failure("closing %q: %s", err))
		}
	}
}

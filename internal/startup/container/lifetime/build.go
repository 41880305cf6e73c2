package lifetime

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"reflect"
	"runtime"
	"strings"

	"github.com/shallot/shallot/internal/aside"
)

// Call is one run of a constructor, as far as the life of its results depends on it.
type Call struct {
	Key   Key
	Uses  []Key           // the instances that it is given, and so keeps open
	Given []reflect.Value // their values, which it doesn't own if it hands them back
	Ready bool            // it has a value that was given, and runs no code
	Run   func(context.Context) (Results, error)
	// Failure words an error. format takes the call's name and the error's text.
	Failure func(format string, err error) error
}

// Results is what a constructor has returned.
type Results struct {
	All      []reflect.Value // as its signature has them
	Values   []reflect.Value // what it provides, with the members of a group one by one
	CleanUps []reflect.Value
}

// ErrAbandoned is wrapped by the error for user code that was no longer waited for.
var ErrAbandoned = errors.New("it was abandoned")

// Builder is one build of a scope.
type Builder struct {
	*Scope
	ctx context.Context
	// lasting is what constructors get. They may keep it, so it ends only if ctx does during the build.
	lasting context.Context
	hasTurn bool
	made    []*instance
}

// Build returns the scope of what fill gets from the builder, until ctx is done.
// The scope must be released even after an error.
func (p *Pool) Build(ctx context.Context, fill func(*Builder) error) (*Scope, error) {
	lasting, interrupt := context.WithCancelCause(context.WithoutCancel(ctx))
	b := &Builder{Scope: &Scope{pool: p, instances: map[Key]*instance{}}, ctx: ctx, lasting: lasting}
	stop := context.AfterFunc(ctx, func() { interrupt(context.Cause(ctx)) })
	defer b.endTurn()
	err := fill(b)
	if !stop() {
		err = cmp.Or(err, context.Cause(ctx))
		p.withdraw(b.made) // their context has ended, so no later build may take them over
	}
	return b.Scope, err
}

// Get returns c's results, and runs c unless the pool has them.
func (b *Builder) Get(c Call) ([]reflect.Value, error) {
	in := b.reuse(c.Key)
	if in == nil && !b.hasTurn {
		if err := b.takeTurn(); err != nil {
			return nil, err
		}
		in = b.reuse(c.Key)
	}
	if in != nil {
		return in.results.All, nil
	}
	in = &instance{call: c}
	for _, key := range c.Uses {
		in.uses = append(in.uses, b.instances[key])
	}
	if err := b.construct(in); err != nil {
		return nil, err
	}
	b.add(in)
	b.made = append(b.made, in)
	return in.results.All, nil
}

// takeTurn waits for other builds, so that no constructor runs twice for one instance.
func (b *Builder) takeTurn() error {
	select {
	case b.pool.turn <- struct{}{}:
		b.hasTurn = true
		return nil
	case <-b.ctx.Done():
		return context.Cause(b.ctx)
	}
}

func (b *Builder) endTurn() {
	if b.hasTurn {
		b.pool.builder.Store(nil)
		<-b.pool.turn
	}
}

// construct sets in's results. If it gives up on the constructor, whatever that
// returns later is closed.
func (b *Builder) construct(in *instance) (failure error) {
	if err := context.Cause(b.ctx); err != nil {
		return err
	}
	if in.call.Ready {
		in.results, failure = in.call.Run(b.lasting)
		return failure
	}
	err := errors.New("the constructor called runtime.Goexit")
	done := aside.Go(func() {
		b.pool.builder.Store(new(goroutine()))
		in.results, err = in.call.Run(b.lasting)
	})
	if aside.Await(b.ctx, aside.Grace, done) {
		return err
	}
	go func() {
		if <-done; err == nil {
			b.pool.discard(in)
		}
	}()
	return fmt.Errorf("the constructor hasn't returned, so %w: %w", ErrAbandoned, context.Cause(b.ctx))
}

// InConstructor reports whether the caller is inside one of p's own builds, where
// it would wait for ever for the turn that the build has.
func (p *Pool) InConstructor() bool {
	builder := p.builder.Load()
	return builder != nil && *builder == goroutine()
}

// goroutine names the calling goroutine as its stack trace does: "goroutine 7 ".
func goroutine() string {
	var trace [64]byte
	name, _, _ := strings.Cut(string(trace[:runtime.Stack(trace[:], false)]), "[")
	return name
}

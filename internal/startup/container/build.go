package container

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"reflect"
	"slices"

	"github.com/shallot/shallot/internal/aside"
	"github.com/shallot/shallot/internal/startup/decl"
	"github.com/shallot/shallot/internal/startup/yamldoc"
)

// Build runs the constructors of components and their dependencies, until ctx is
// done. The scope must be released even after an error. A plan has no use for a
// component that is nil, though a constructor may have.
func (r *Registry) Build(ctx context.Context, components []*Component) (*Scope, error) {
	var roots []*node
	for _, c := range components {
		roots = append(roots, c.node)
	}
	s, err := r.build(ctx, roots)
	for _, c := range components {
		if err == nil && isNil(s.value(c.result)) {
			err = c.call.failure("building %q: %s", errors.New("the constructor returned nil"))
		}
	}
	return s, err
}

// builder is one build of a scope.
type builder struct {
	*Scope
	ctx context.Context
	// lasting is what constructors get. They may keep it, so it ends only if ctx does during the build.
	lasting context.Context
	hasTurn bool
	made    []*instance
}

func (r *Registry) build(ctx context.Context, roots []*node) (*Scope, error) {
	lasting, interrupt := context.WithCancelCause(context.WithoutCancel(ctx))
	b := &builder{Scope: &Scope{pool: r.pool, instances: map[yamldoc.Digest]*instance{}}, ctx: ctx, lasting: lasting}
	stop := context.AfterFunc(ctx, func() { interrupt(context.Cause(ctx)) })
	defer b.endTurn()
	err := b.fill(newGraph(roots))
	if !stop() {
		err = cmp.Or(err, context.Cause(ctx))
		r.pool.withdraw(b.made) // their context has ended, so no later build may take them over
	}
	return b.Scope, err
}

// fill has dig build the roots of g.
func (s *builder) fill(g *graph) error {
	// dig gets another error, since it would look inside the user's for one of its own.
	var failure error
	err := g.invoke(func(c *call, inputs []value) (results []reflect.Value, err error) {
		if results, err = s.run(c, inputs); err != nil {
			failure, err = c.failure("building %q: %s", err), errors.New("a constructor has failed")
		}
		return results, err
	})
	if err != nil {
		return cmp.Or(failure, err)
	}
	return s.checkContracts(g.nodes)
}

// run returns c's results, and calls its function unless the pool has them.
func (s *builder) run(c *call, inputs []value) (results []reflect.Value, err error) {
	in := s.reuse(c)
	if in == nil && !s.hasTurn {
		if err := s.takeTurn(); err != nil {
			return nil, err
		}
		in = s.reuse(c)
	}
	if in != nil {
		return in.results, nil
	}
	in = &instance{call: c}
	for i, arg := range c.args {
		if arg.param.key().group != "" {
			inputs[i] = s.inOrder(inputs[i], arg.node)
		}
	}
	var given []reflect.Value
	for _, item := range slices.Concat(inputs...) {
		in.uses, given = append(in.uses, s.instances[item.call.key]), append(given, items(item.Value, item.flatten)...)
	}
	if err := s.construct(in, inputs, given); err != nil {
		return nil, err
	}
	s.add(in, given)
	s.made = append(s.made, in)
	return in.results, nil
}

// takeTurn waits for other builds, so that no constructor runs twice for one instance.
func (s *builder) takeTurn() error {
	select {
	case s.pool.turn <- struct{}{}:
		s.hasTurn = true
		return nil
	case <-s.ctx.Done():
		return context.Cause(s.ctx)
	}
}

func (s *builder) endTurn() {
	if s.hasTurn {
		s.pool.builder.Store(nil)
		<-s.pool.turn
	}
}

// ErrAbandoned is wrapped by the error for user code that was no longer waited for.
var ErrAbandoned = errors.New("it was abandoned")

// construct sets in's results. If it gives up on the constructor, whatever that
// returns later is closed.
func (s *builder) construct(in *instance, inputs []value, given []reflect.Value) error {
	if err := context.Cause(s.ctx); err != nil {
		return err
	}
	if source := in.call.source; !source.fn.IsValid() {
		in.results = []reflect.Value{source.value}
		return nil
	}
	err := errors.New("the constructor called runtime.Goexit")
	done := aside.Go(func() {
		s.pool.builder.Store(new(goroutine()))
		in.results, err = in.call.construct(s.lasting, inputs)
	})
	if aside.Await(s.ctx, aside.Grace, done) {
		return err
	}
	go func() {
		if <-done; err == nil {
			s.pool.discard(in, given)
		}
	}()
	return fmt.Errorf("the constructor hasn't returned, so %w: %w", ErrAbandoned, context.Cause(s.ctx))
}

func (c *call) construct(ctx context.Context, inputs []value) (results []reflect.Value, err error) {
	defer func() {
		if v := recover(); v != nil {
			err = errors.New("the constructor panicked: " + fmt.Sprint(v))
		}
	}()
	var args []reflect.Value
	for _, t := range c.source.types {
		args = append(args, reflect.New(t).Elem())
	}
	for i, arg := range c.args {
		switch field := arg.param.in(args); {
		case arg.context:
			field.Set(reflect.ValueOf(ctx))
		case arg.value.IsValid():
			field.Set(arg.value)
		case arg.param.key().group != "":
			field.Set(reflect.MakeSlice(field.Type(), 0, len(inputs[i])))
			for _, member := range inputs[i] {
				field.Set(reflect.Append(field, items(member.Value, member.flatten)...))
			}
		case inputs[i] != nil:
			field.Set(inputs[i][0].Value)
		}
	}
	results = c.source.fn.Call(args)
	for _, i := range c.source.errors {
		if !results[i].IsZero() {
			err, _ = reflect.TypeAssert[error](results[i])
			return nil, err
		}
	}
	return results, nil
}

// inOrder puts a group's members, which dig has shuffled, in the order of registration.
func (s *Scope) inOrder(members value, group *node) (all value) {
	if len(members) == 1 && members[0].node == group {
		return members // it is what the group's decorator returned
	}
	for _, p := range group.parts {
		// dig may have passed a member on before its own decorator had run, or not at all.
		if p.isDecorated() && s.instances[p.call.key] != nil {
			all = append(all, item{p, s.value(p.result)})
		} else if i := slices.IndexFunc(members, func(m item) bool { return m.rank == p.rank }); i >= 0 {
			all = append(all, members[i])
		}
	}
	return all
}

// items returns the items of v if it is to be flattened, and otherwise v.
func items(v reflect.Value, flatten bool) (all []reflect.Value) {
	if !flatten {
		return []reflect.Value{v}
	}
	for _, item := range v.Seq2() {
		all = append(all, item)
	}
	return all
}

// checkContracts refuses a contract that planning could not have seen.
func (s *Scope) checkContracts(nodes []*node) error {
	var all []*result
	for _, n := range nodes {
		all = append(all, n.sources()...)
	}
	for _, res := range all {
		if res.Type.Kind() != reflect.Interface || res.provider.Contract != nil || s.instances[res.call.key] == nil || isNil(s.value(res)) {
			continue
		}
		v := s.value(res)
		own, seen := decl.ContractOf(v.Interface()), res.Contract
		if !within(own.Requires, seen.Requires) || !within(own.Before, seen.Before) || !within(own.After, seen.After) || !within(own.Meta, seen.Meta) {
			return res.call.failure("the contract of %q can't be checked: %s",
				fmt.Errorf("its constructor returns the interface %s; return %T, or use di.Declare", res.Type, v.Interface()))
		}
	}
	return nil
}

func within[E comparable](some, all []E) bool {
	return !slices.ContainsFunc(some, func(e E) bool { return !slices.Contains(all, e) })
}

package container

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"reflect"
	"slices"

	"github.com/shallot/shallot/internal/startup/decl"
	"github.com/shallot/shallot/internal/startup/yamldoc"
)

// Build runs the constructors of components and their dependencies. If one
// fails, what was built is closed again. A plan has no use for a component that
// is nil, though a constructor may have.
func (r *Registry) Build(components []*Component) (*Scope, error) {
	return r.build(components, func(s *Scope) error {
		for _, c := range components {
			if isNil(s.value(c.recipe)) {
				return c.call.failure("building %q: %s", errors.New("the constructor returned nil"))
			}
		}
		return nil
	})
}

func (r *Registry) build(components []*Component, accept func(*Scope) error) (*Scope, error) {
	s := &Scope{pool: &r.pool, instances: map[yamldoc.Digest]*instance{}}
	err := s.fill(components)
	if err == nil {
		err = accept(s)
	}
	if err != nil {
		ctx, cancel := context.WithTimeout(context.Background(), closeTime)
		defer cancel()
		return nil, errors.Join(err, s.Release(ctx))
	}
	return s, nil
}

// fill has dig build the components.
func (s *Scope) fill(components []*Component) error {
	s.pool.mu.Lock()
	defer s.pool.mu.Unlock()
	s.pool.builder.Store(new(goroutine()))
	defer s.pool.builder.Store(nil)

	var live, roots []*supply
	seen := map[*call]bool{}
	for _, c := range components {
		roots = append(roots, c.supply)
		c.call.walk(seen, func(c *call) {
			// What an earlier build has made belongs in soft groups.
			if s.pool.instances[c.key] != nil && !c.source.decorates && slices.ContainsFunc(c.outlets, func(out outlet) bool { return out.to.group }) {
				live = append(live, c.outlets[0].to)
			}
		})
	}
	w := newWiring(append(live, roots...))
	// dig gets another error, since it would look inside the user's for one of its own.
	var failure error
	err := w.invoke(func(c *call, inputs []value) (results []reflect.Value, err error) {
		if results, err = s.run(c, inputs); err != nil {
			failure, err = c.failure("building %q: %s", err), errors.New("a constructor has failed")
		}
		return results, err
	})
	if err != nil {
		return cmp.Or(failure, err)
	}
	return s.checkContracts(w.supplies)
}

// run returns c's results, and calls its function unless the pool has them.
func (s *Scope) run(c *call, inputs []value) (results []reflect.Value, err error) {
	in := s.pool.instances[c.key]
	if in == nil {
		in = &instance{call: c}
		var given []reflect.Value
		for _, item := range slices.Concat(inputs...) {
			in.uses, given = append(in.uses, s.instances[item.call.key]), append(given, items(item.Value, item.flatten)...)
		}
		if in.results, err = c.construct(inputs); err != nil {
			return nil, err
		}
		s.pool.add(in, given)
	}
	s.hold(in)
	return in.results, nil
}

func (c *call) construct(inputs []value) (results []reflect.Value, err error) {
	if !c.source.fn.IsValid() {
		return []reflect.Value{c.source.value}, nil
	}
	defer func() {
		if v := recover(); v != nil {
			err = errors.New("the constructor panicked: " + fmt.Sprint(v))
		}
	}()
	var args []reflect.Value
	for _, t := range c.source.parameters {
		args = append(args, reflect.New(t).Elem())
	}
	for i, arg := range c.args {
		switch field := arg.input.in(args); {
		case arg.value.IsValid():
			field.Set(arg.value)
		case arg.input.key().group != "":
			field.Set(inOrder(inputs[i], arg.input.typ))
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

// inOrder returns a group, which dig has shuffled, as a slice of type t.
func inOrder(members value, t reflect.Type) reflect.Value {
	group := reflect.MakeSlice(t, 0, len(members))
	members = slices.SortedFunc(slices.Values(members), func(a, b item) int { return a.rank - b.rank })
	// dig runs a constructor twice if the decorator of its argument needs it.
	for _, m := range slices.CompactFunc(members, func(a, b item) bool { return a.rank == b.rank }) {
		group = reflect.Append(group, items(m.Value, m.flatten)...)
	}
	return group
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
func (s *Scope) checkContracts(supplies []*supply) error {
	var all []*recipe
	for _, supply := range supplies {
		all = append(all, supply.sources()...)
	}
	for _, rec := range all {
		if rec.Type.Kind() != reflect.Interface || rec.provider.Contract != nil || s.instances[rec.call.key] == nil || isNil(s.value(rec)) {
			continue
		}
		v := s.value(rec)
		own, seen := decl.ContractOf(v.Interface()), rec.Contract
		if !within(own.Requires, seen.Requires) || !within(own.Before, seen.Before) || !within(own.After, seen.After) || !within(own.Meta, seen.Meta) {
			return rec.call.failure("the contract of %q can't be checked: %s",
				fmt.Errorf("its constructor returns the interface %s; return %T, or use di.Declare", rec.Type, v.Interface()))
		}
	}
	return nil
}

func within[E comparable](some, all []E) bool {
	return !slices.ContainsFunc(some, func(e E) bool { return !slices.Contains(all, e) })
}

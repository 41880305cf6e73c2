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
	var roots []*supply
	for _, c := range components {
		roots = append(roots, c.supply)
	}
	return r.build(roots, func(s *Scope) error {
		for _, c := range components {
			if isNil(s.value(c.recipe)) {
				return c.call.failure("building %q: %s", errors.New("the constructor returned nil"))
			}
		}
		return nil
	})
}

func (r *Registry) build(roots []*supply, accept func(*Scope) error) (*Scope, error) {
	s := &Scope{pool: &r.pool, instances: map[yamldoc.Digest]*instance{}}
	err := s.fill(newWiring(roots))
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

// fill has dig build the roots of w.
func (s *Scope) fill(w *wiring) error {
	s.pool.mu.Lock()
	defer s.pool.mu.Unlock()
	s.pool.builder.Store(new(goroutine()))
	defer s.pool.builder.Store(nil)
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
		for i, arg := range c.args {
			if arg.input.key().group != "" {
				inputs[i] = s.inOrder(inputs[i], arg.supply)
			}
		}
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
func (s *Scope) inOrder(members value, group *supply) (all value) {
	if len(members) == 1 && members[0].supply == group {
		return members // it is what the group's decorator returned
	}
	for _, p := range group.parts {
		// dig may have passed a member on before its own decorator had run, or not at all.
		if p.isDecorated() && s.instances[p.call.key] != nil {
			all = append(all, item{p, s.value(p.recipe)})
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

package container

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"reflect"
	"slices"

	"github.com/shallot/shallot/internal/aside"
	"github.com/shallot/shallot/internal/fault"
	"github.com/shallot/shallot/internal/serving/exchange"
	"github.com/shallot/shallot/internal/startup/container/lifetime"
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

// Scope is the instances of one plan.
type Scope struct{ *lifetime.Scope }

// Value returns c's instance.
func (s *Scope) Value(c *Component) any { return s.value(c.result).Interface() }

func (s *Scope) value(res *result) reflect.Value { return res.slot.in(s.Results(res.call.key)) }

func (s *Scope) has(c *call) bool { return s.Results(c.key) != nil }

// Layer returns what adapt made of c's instance when it was first asked. That
// lives as long as the instance, since a net/http middleware may keep its state
// in the handler that it returns.
func (s *Scope) Layer(ctx context.Context, c *Component, adapt func(instance any) any) (any, error) {
	layers, instance := s.Derived(c.call.key), s.Value(c)
	if layer, ok := layers.Load(c.Key); ok {
		return layer, nil
	}
	var layer, panicked any
	done := aside.Go(func() {
		defer func() { panicked = recover() }()
		layer = adapt(instance)
	})
	if !aside.Await(ctx, aside.Grace, done) {
		return nil, c.Failure("setting up %q: %s", fmt.Errorf("it hasn't returned, so %w: %w", lifetime.ErrAbandoned, context.Cause(ctx)))
	} else if panicked != nil {
		panic(panicked)
	}
	layer, _ = layers.LoadOrStore(c.Key, layer)
	return layer, nil
}

// build has dig make the values of roots.
func (r *Registry) build(ctx context.Context, roots []*node) (*Scope, error) {
	scope, err := r.pool.Build(ctx, func(b *lifetime.Builder) error {
		g, s := newGraph(roots), &Scope{b.Scope}
		// dig gets another error, since it would look inside the user's for one of its own.
		var failure error
		err := g.invoke(func(c *call, inputs []value) (results []reflect.Value, err error) {
			if results, err = b.Get(s.prepare(c, inputs)); err != nil {
				failure, err = c.failure("building %q: %s", err), errors.New("a constructor has failed")
			}
			return results, err
		})
		if err != nil {
			return cmp.Or(failure, err)
		}
		return s.checkContracts(g.nodes)
	})
	return &Scope{scope}, err
}

// prepare returns c as the pool needs it, with what dig has given it.
func (s *Scope) prepare(c *call, inputs []value) lifetime.Call {
	for i, arg := range c.args {
		if arg.param.Key().Group != "" {
			inputs[i] = s.inOrder(inputs[i], arg.node)
		}
	}
	prepared := lifetime.Call{Key: c.key, Ready: !c.source.fn.IsValid(), Failure: c.failure}
	for _, item := range slices.Concat(inputs...) {
		prepared.Uses = append(prepared.Uses, item.call.key)
		prepared.Given = append(prepared.Given, items(item.Value, item.flatten)...)
	}
	prepared.Run = func(ctx context.Context) (lifetime.Results, error) {
		results, err := c.construct(ctx, inputs)
		if err != nil {
			return lifetime.Results{}, err
		}
		return c.source.sortOut(results), nil
	}
	return prepared
}

// sortOut tells the values among what s has returned from the clean-up functions.
func (s *source) sortOut(all []reflect.Value) lifetime.Results {
	results := lifetime.Results{All: all}
	for _, i := range s.cleanUps {
		results.CleanUps = append(results.CleanUps, all[i])
	}
	for _, p := range s.providers {
		flatten := slices.ContainsFunc(p.Memberships(), func(m Member) bool { return m.flatten })
		wholeGroup := s.decorates && p.Groups != nil
		results.Values = append(results.Values, items(p.slot.in(all), flatten || wholeGroup)...)
	}
	results.Values = slices.DeleteFunc(results.Values, isNil)
	return results
}

func (c *call) construct(ctx context.Context, inputs []value) (results []reflect.Value, err error) {
	if !c.source.fn.IsValid() {
		return []reflect.Value{c.source.value}, nil
	}
	defer func() {
		if v := recover(); v != nil {
			err = errors.New("the constructor panicked: " + fmt.Sprint(v))
		}
	}()
	options, err := c.builtOptions(inputs)
	if err != nil {
		return nil, err
	}
	var args []reflect.Value
	for _, t := range c.source.types {
		args = append(args, reflect.New(t).Elem())
	}
	for i, arg := range c.params() {
		switch field := arg.param.in(args); {
		case arg.context:
			field.Set(reflect.ValueOf(ctx))
		case arg.value.IsValid() && options.IsValid() && arg.value.Type() == options.Type():
			field.Set(options)
		case arg.value.IsValid():
			field.Set(arg.value)
		case arg.param.Key().Group != "":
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
		if p.isDecorated() && s.has(p.call) {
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
		if res.Type.Kind() != reflect.Interface || res.provider.Contract != nil || !s.has(res.call) || isNil(s.value(res)) {
			continue
		}
		v := s.value(res)
		if decl.Unproven(res.Contract, v.Interface()) != nil {
			return res.call.failure("the contract of %q can't be checked: %s",
				fmt.Errorf("its constructor returns the interface %s; return %T, or use di.Declare", res.Type, v.Interface()))
		}
	}
	return nil
}

// Failure words an error from c's instance, with c's place and without its
// secrets. format takes c's name and the error's text.
func (c *Component) Failure(format string, err error) error { return c.call.failure(format, err) }

// failure words an error of the user's code, with c's place and name.
func (c *call) failure(format string, err error) error {
	err = exchange.Usable(err)
	text := c.scrub(err)
	return &scrubbedError{err, fault.Fault{At: c.at, Message: fmt.Sprintf(format, c.owner, text) + c.with.Elsewhere(c.at, text)}}
}

// Scrub returns the text of an error from c's instance, without its secrets.
func (c *Component) Scrub(err error) string { return c.call.scrub(exchange.Usable(err)) }

func (c *call) scrub(err error) string {
	var secrets []yamldoc.Redacted // of c, and of all that could have handed theirs to it
	c.walk(map[*call]bool{}, func(c *call) { secrets = append(secrets, c.shown) })
	// fmt survives an Error method that panics.
	return yamldoc.Scrubber(secrets).Scrub(fmt.Sprint(err))
}

// scrubbedError keeps an error for errors.Is, under a text that is fit to show.
type scrubbedError struct {
	cause error
	fault fault.Fault
}

func (e *scrubbedError) Error() string { return e.fault.String() }
func (e *scrubbedError) Unwrap() error { return e.cause }

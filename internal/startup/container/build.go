package container

import (
	"context"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strconv"

	"go.uber.org/dig"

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
	b := builder{
		scope:     &Scope{pool: &r.pool, instances: map[yamldoc.Digest]*instance{}},
		container: dig.New(dig.DeferAcyclicVerification()),
		ids:       map[yamldoc.Digest]string{},
	}
	var roots []*recipe
	for _, c := range components {
		roots = append(roots, c.recipe)
	}
	err := b.run(roots)
	if err == nil {
		err = accept(b.scope)
	}
	if err != nil {
		ctx, cancel := context.WithTimeout(context.Background(), closeTime)
		defer cancel()
		return nil, errors.Join(err, b.scope.Release(ctx))
	}
	return b.scope, nil
}

// builder hands calls to dig, which runs each once, after those that it needs.
// One constructor may be called with several sets of options, so each call is
// provided under a name of its own, by a function whose dig.In lists its needs.
type builder struct {
	scope     *Scope
	container *dig.Container
	ids       map[yamldoc.Digest]string
	// failure is kept here since dig would look inside it for an error of its
	// own, and return the part that hasn't been scrubbed.
	failure error
}

func (b *builder) run(roots []*recipe) error {
	b.scope.pool.mu.Lock()
	defer b.scope.pool.mu.Unlock()
	b.scope.pool.builder.Store(new(goroutine()))
	defer b.scope.pool.builder.Store(nil)
	root, err := b.function(roots, func() error { return nil })
	if err == nil {
		err = b.container.Invoke(root)
	}
	if b.failure != nil {
		return b.failure
	}
	return err
}

func (b *builder) provide(c *call) (id string, err error) {
	if id, known := b.ids[c.key]; known {
		return id, nil
	}
	id = strconv.Itoa(len(b.ids))
	b.ids[c.key] = id
	fn, err := b.function(c.dependencies(), func() error { return b.add(c) })
	if err != nil {
		return "", err
	}
	return id, b.container.Provide(fn, dig.Name(id))
}

// function returns a function for dig, which runs then once needs are built.
func (b *builder) function(needs []*recipe, then func() error) (any, error) {
	done := reflect.TypeFor[struct{}]()
	fields := []reflect.StructField{{Name: "In", Type: reflect.TypeFor[dig.In](), Anonymous: true}}
	for i, rec := range needs {
		id, err := b.provide(rec.call)
		if err != nil {
			return nil, err
		}
		fields = append(fields, reflect.StructField{Name: "D" + strconv.Itoa(i), Type: done, Tag: reflect.StructTag(`name:"` + id + `"`)})
	}
	signature := reflect.FuncOf([]reflect.Type{reflect.StructOf(fields)}, []reflect.Type{done, reflect.TypeFor[error]()}, false)
	return reflect.MakeFunc(signature, func([]reflect.Value) []reflect.Value {
		if b.failure = b.checkContracts(needs); b.failure == nil {
			b.failure = then()
		}
		return []reflect.Value{reflect.Zero(done), reflect.ValueOf(new(b.failure)).Elem()}
	}).Interface(), nil
}

// add puts c's instance in the scope, building it unless the pool has it.
func (b *builder) add(c *call) error {
	p := b.scope.pool
	in := p.instances[c.key]
	if in == nil {
		in = &instance{call: c, results: []reflect.Value{c.source.value}}
		if c.source.fn.IsValid() {
			if err := b.construct(in); err != nil {
				return c.failure("building %q: %s", err)
			}
		}
		p.add(in)
	}
	in.scopes++
	b.scope.instances[c.key] = in
	return nil
}

func (b *builder) construct(in *instance) (err error) {
	defer func() {
		if v := recover(); v != nil {
			err = errors.New("the constructor panicked: " + fmt.Sprint(v))
		}
	}()
	s := in.call.source
	var args []reflect.Value
	for _, t := range s.parameters {
		args = append(args, reflect.New(t).Elem())
	}
	for _, arg := range in.call.args {
		arg.input.in(args).Set(b.valueOf(arg))
	}
	in.results = s.fn.Call(args)
	for _, i := range s.errors {
		if result := in.results[i]; !result.IsZero() {
			err, _ = reflect.TypeAssert[error](result)
			return err
		}
	}
	return nil
}

func (b *builder) valueOf(arg argument) reflect.Value {
	switch {
	case arg.value.IsValid():
		return arg.value
	case arg.input.key().group != "":
		group := reflect.MakeSlice(arg.input.typ, 0, len(arg.parts))
		for _, part := range arg.parts {
			group = reflect.Append(group, items(b.scope.value(part.recipe), part.flatten)...)
		}
		return group
	case len(arg.parts) > 0:
		return b.scope.value(arg.parts[0].recipe)
	}
	return reflect.Zero(arg.input.typ)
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
func (b *builder) checkContracts(built []*recipe) error {
	for _, rec := range built {
		v := b.scope.value(rec)
		if rec.Type.Kind() != reflect.Interface || rec.provider.Contract != nil || isNil(v) {
			continue
		}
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

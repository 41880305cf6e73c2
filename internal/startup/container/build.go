package container

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"reflect"
	"slices"
	"strconv"
	"sync"

	"go.uber.org/dig"

	"github.com/shallot/shallot/internal/fault"
	"github.com/shallot/shallot/internal/startup/yamldoc"
)

// pool holds the live instances. A plan that has the same recipe as an earlier
// one gets the same instance, which is closed when no scope has it any more.
type pool struct {
	mu        sync.Mutex
	instances map[yamldoc.Digest]*instance
	built     int
}

type instance struct {
	recipe *recipe
	value  reflect.Value
	close  func() error
	order  int
	scopes int
	layer  any // see Scope.Layer
}

// Scope is the instances of one plan.
type Scope struct {
	pool      *pool
	instances map[yamldoc.Digest]*instance
}

// Value returns c's instance.
func (s *Scope) Value(c *Component) any { return s.instances[c.Key].value.Interface() }

// Layer returns what adapt made of c's instance when it was first asked. That
// lives as long as the instance, since a net/http middleware may keep its state
// in the handler that it returns.
func (s *Scope) Layer(c *Component, adapt func() any) any {
	s.pool.mu.Lock()
	defer s.pool.mu.Unlock()
	in := s.instances[c.Key]
	if in.layer == nil {
		in.layer = adapt()
	}
	return in.layer
}

// NeedsClosing reports whether any instance has a Close method.
func (s *Scope) NeedsClosing() bool {
	for _, in := range s.instances {
		if in.close != nil {
			return true
		}
	}
	return false
}

// Release gives the scope up, and closes the instances that no other one has.
func (s *Scope) Release() error { return s.pool.release(s) }

// Build runs the constructors of components and their dependencies. If one
// fails, what was built is closed again.
func (r *Registry) Build(components []*Component) (*Scope, error) {
	b := builder{
		scope:     &Scope{pool: &r.pool, instances: map[yamldoc.Digest]*instance{}},
		container: dig.New(dig.DeferAcyclicVerification()),
		ids:       map[yamldoc.Digest]string{},
	}
	var roots []*recipe
	for _, c := range components {
		roots = append(roots, c.recipe)
	}
	r.pool.mu.Lock()
	root, err := b.function(roots, nil)
	if err == nil {
		err = b.container.Invoke(root)
	}
	r.pool.mu.Unlock()
	if err != nil {
		return nil, errors.Join(dig.RootCause(err), b.scope.Release())
	}
	return b.scope, nil
}

// builder hands recipes to dig. Each is provided under a name of its own, by a
// function whose dig.In parameter is made to list its dependencies.
type builder struct {
	scope     *Scope
	container *dig.Container
	ids       map[yamldoc.Digest]string
}

func (b *builder) provide(rec *recipe) (id string, err error) {
	if id, known := b.ids[rec.Key]; known {
		return id, nil
	}
	id = strconv.Itoa(len(b.ids))
	b.ids[rec.Key] = id
	var dependencies []*recipe
	for _, arg := range rec.args {
		if arg.dependency != nil {
			dependencies = append(dependencies, arg.dependency)
		}
	}
	fn, err := b.function(dependencies, rec)
	if err != nil {
		return "", err
	}
	return id, b.container.Provide(fn, dig.Name(id))
}

// function returns the function that builds rec, or nothing if rec is nil,
// once dig has built its dependencies.
func (b *builder) function(dependencies []*recipe, rec *recipe) (any, error) {
	instanceType := reflect.TypeFor[*instance]()
	fields := []reflect.StructField{{Name: "In", Type: reflect.TypeFor[dig.In](), Anonymous: true}}
	for i, d := range dependencies {
		id, err := b.provide(d)
		if err != nil {
			return nil, err
		}
		fields = append(fields, reflect.StructField{Name: "D" + strconv.Itoa(i), Type: instanceType, Tag: reflect.StructTag(`name:"` + id + `"`)})
	}
	signature := reflect.FuncOf([]reflect.Type{reflect.StructOf(fields)}, []reflect.Type{instanceType, reflect.TypeFor[error]()}, false)
	return reflect.MakeFunc(signature, func([]reflect.Value) []reflect.Value {
		var in *instance
		var err error
		if rec != nil {
			in, err = b.instance(rec)
		}
		return []reflect.Value{reflect.ValueOf(in), reflect.ValueOf(&err).Elem()}
	}).Interface(), nil
}

func (b *builder) instance(rec *recipe) (*instance, error) {
	p := b.scope.pool
	in := p.instances[rec.Key]
	var err error
	if in == nil {
		in = &instance{recipe: rec, value: rec.provider.value}
		if rec.provider.fn.IsValid() {
			if err := b.construct(in); err != nil {
				return nil, rec.failure("building %q: %s", err)
			}
			err = checkContract(in)
		}
		if p.built++; p.instances == nil {
			p.instances = map[yamldoc.Digest]*instance{}
		}
		in.order, p.instances[rec.Key] = p.built, in
	}
	in.scopes++
	b.scope.instances[rec.Key] = in
	return in, err
}

func (rec *recipe) failure(format string, err error) error {
	return &buildError{err, fault.Fault{At: rec.at, Message: fmt.Sprintf(format, rec.owner, rec.Options.Scrub(err.Error()))}}
}

// buildError keeps a constructor's error for errors.Is, under a scrubbed text.
type buildError struct {
	cause error
	fault fault.Fault
}

func (e *buildError) Error() string { return e.fault.String() }
func (e *buildError) Unwrap() error { return e.cause }

func (b *builder) construct(in *instance) (err error) {
	defer func() {
		if v := recover(); v != nil {
			err = errors.New("the constructor panicked: " + fmt.Sprint(v))
		}
	}()
	var args []reflect.Value
	for _, arg := range in.recipe.args {
		if arg.dependency != nil {
			arg.value = b.scope.instances[arg.dependency.Key].value
		}
		args = append(args, arg.value)
	}
	results := in.recipe.provider.fn.Call(args)
	if len(results) == 2 && !results[1].IsNil() {
		err, _ = reflect.TypeAssert[error](results[1])
		return err
	}
	if in.value = results[0]; isNil(in.value) {
		return errors.New("the constructor returned nil")
	}
	value := in.value.Interface()
	// A constructor that hands back its argument under another type owns nothing.
	if reflect.ValueOf(value).Comparable() && slices.ContainsFunc(args, func(arg reflect.Value) bool { return arg.Interface() == value }) {
		return nil
	}
	switch closer := value.(type) {
	case io.Closer:
		in.close = closer.Close
	case interface{ Close() }:
		in.close = func() error { closer.Close(); return nil }
	}
	return nil
}

// checkContract refuses a contract that planning could not have seen.
func checkContract(in *instance) error {
	rec := in.recipe
	if rec.Type.Kind() != reflect.Interface || rec.provider.Contract != nil {
		return nil
	}
	if c := ContractOf(in.value.Interface()); len(c.Requires)+len(c.Before)+len(c.After) == 0 {
		return nil
	}
	return rec.failure("the contract of %q can't be checked: %s",
		fmt.Errorf("its constructor returns the interface %s; return %T, or use di.Declare", rec.Type, in.value.Interface()))
}

func (p *pool) release(scopes ...*Scope) error {
	var unused []*instance
	p.mu.Lock()
	for _, s := range scopes {
		for key, in := range s.instances {
			if in.scopes--; in.scopes == 0 {
				delete(p.instances, key)
				unused = append(unused, in)
			}
		}
		s.instances = nil
	}
	p.mu.Unlock()

	slices.SortFunc(unused, func(a, b *instance) int { return cmp.Compare(b.order, a.order) })
	var errs []error
	for _, in := range unused {
		if err := in.shut(); err != nil {
			errs = append(errs, in.recipe.failure("closing %q: %s", err))
		}
	}
	return errors.Join(errs...)
}

func (in *instance) shut() (err error) {
	defer func() {
		if v := recover(); v != nil {
			err = errors.New("Close panicked: " + fmt.Sprint(v))
		}
	}()
	if in.close == nil {
		return nil
	}
	return in.close()
}

// Package container is the container behind package di. It resolves references to
// components without running a constructor, and then builds them with dig.
package container

import (
	"cmp"
	"log/slog"
	"net/http"
	"reflect"
	"slices"
	"strings"
	"sync"

	"go.uber.org/dig"

	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/internal/fault"
	"github.com/shallot/shallot/internal/startup/decl"
	"github.com/shallot/shallot/internal/startup/yamldoc"
	"github.com/shallot/shallot/pipeline"
)

// Provider is a constructor, or a ready value, that the container knows.
type Provider struct {
	At       fault.Pos
	Name     string // "" for one that is known by type alone
	Default  bool   // gives way to another of the same name or type
	Inject   []string
	Contract *pipeline.Contract

	Type  reflect.Type
	fn    reflect.Value // the constructor, or else
	value reflect.Value
}

// Registry holds what Go code has told a container, and the live instances.
type Registry struct {
	nameType reflect.Type // di.Name

	mu        sync.Mutex
	providers []*Provider
	overrides overrides
	faults    fault.List
	config    decl.Ordered[decl.Ref] // the bindings of the App that uses the container
	loose     []*Scope               // made by Resolve

	pool pool
}

// NewRegistry returns a registry that knows only the default logger. A
// parameter of type nameType receives its instance's name.
func NewRegistry(nameType reflect.Type) *Registry {
	r := &Registry{nameType: nameType, overrides: newOverrides()}
	r.Add(&Provider{Default: true}, slog.Default)
	return r
}

// TypeName returns the name by which YAML refers to a type: pkg.Type.
func TypeName(t reflect.Type) string { return strings.TrimLeft(t.String(), "*") }

// Label returns the name that p goes by.
func (p *Provider) Label() string {
	if p.Name != "" {
		return p.Name
	}
	return TypeName(p.Type)
}

// Init sets p's constructor or value, and reports whether it is usable.
func (p *Provider) Init(source any, faults *fault.List) bool {
	v := reflect.ValueOf(source)
	if isNil(v) {
		faults.Addf(p.At, "the constructor or value is nil")
		return false
	}
	if slices.Contains(p.Inject, "") {
		faults.Addf(p.At, "Inject has an empty name")
	}
	t := v.Type()
	if t.Kind() != reflect.Func || t.NumMethod() > 0 || isComponentFunc(t) {
		p.Type, p.value = t, v
		return true
	}
	errorType := reflect.TypeFor[error]()
	if t.NumOut() == 0 || t.NumOut() > 2 || t.Out(0) == errorType || t.NumOut() == 2 && t.Out(1) != errorType {
		faults.Addf(p.At, "a constructor returns a value, or a value and an error, but this is %s", t)
		return false
	}
	if dig.IsOut(t.Out(0)) || slices.ContainsFunc(slices.Collect(t.Ins()), func(in reflect.Type) bool { return dig.IsIn(in) }) {
		faults.Addf(p.At, "a constructor takes plain parameters, not dig.In or dig.Out: use di.Inject for a dependency by name")
		return false
	}
	p.Type, p.fn = t.Out(0), v
	return true
}

// isComponentFunc reports whether a function is itself a layer, handler or hook.
func isComponentFunc(t reflect.Type) bool {
	return slices.ContainsFunc([]reflect.Type{
		reflect.TypeFor[pipeline.MiddlewareFunc](),
		reflect.TypeFor[pipeline.HookFunc](),
		reflect.TypeFor[handler.Func](),
		reflect.TypeFor[handler.ErrorFunc](),
		reflect.TypeFor[http.HandlerFunc](),
		reflect.TypeFor[func(http.Handler) http.Handler](),
	}, t.ConvertibleTo)
}

func isNil(v reflect.Value) bool {
	switch v.Kind() {
	case reflect.Invalid:
		return true
	case reflect.Interface:
		return isNil(v.Elem())
	case reflect.Pointer, reflect.Func:
		return v.IsNil()
	}
	return false
}

// IsNil reports whether v is nil, or a nil pointer or function.
func IsNil(v any) bool { return isNil(reflect.ValueOf(v)) }

// Add registers p with its constructor or value.
func (r *Registry) Add(p *Provider, source any) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if p.Init(source, &r.faults) {
		r.providers = append(r.providers, p)
	}
}

// AddOnce is Add for a declaration that several Apps on one container may each make.
func (r *Registry) AddOnce(p *Provider, source any) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if p.Init(source, &r.faults) && !slices.ContainsFunc(r.providers, p.repeats) {
		r.providers = append(r.providers, p)
	}
}

func (p *Provider) repeats(old *Provider) bool {
	a, b := cmp.Or(p.fn, p.value), cmp.Or(old.fn, old.value)
	return p.At == old.At && p.Name == old.Name && a.Kind() == reflect.Func && a.Type() == b.Type() && yamldoc.Identity(a) == yamldoc.Identity(b)
}

// Fail records a mistake in a call of the container.
func (r *Registry) Fail(at fault.Pos, message string) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.faults.Addf(at, "%s", message)
}

// Bind makes name stand for target. The latest binding of a name holds.
func (r *Registry) Bind(name string, target decl.Ref) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.overrides.bind(name, target)
}

// BindType is Bind for two types, which others may share their names with.
func (r *Registry) BindType(at fault.Pos, from, to reflect.Type) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.overrides.bindType(from, binding{decl.Ref{Use: decl.Text{Value: TypeName(to), At: at}}, to})
}

// Replace makes name resolve to value, whatever else is said of it. t is the
// type that name stands for, or nil.
func (r *Registry) Replace(at fault.Pos, name string, t reflect.Type, value reflect.Value) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if isNil(value) {
		r.faults.Addf(at, "the replacement for %q is nil", name)
		return
	}
	if value.Kind() == reflect.Interface {
		value = value.Elem()
	}
	r.overrides.replace(t, &Provider{At: at, Name: name, Type: value.Type(), value: value})
}

// Configure sets the YAML bindings that Resolve follows.
func (r *Registry) Configure(bindings decl.Ordered[decl.Ref]) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.config = bindings
}

// Providers returns what has been registered, in order.
func (r *Registry) Providers() []*Provider {
	r.mu.Lock()
	defer r.mu.Unlock()
	return slices.Clone(r.providers)
}

// Resolve builds the component of type t, which stays open until Close.
func (r *Registry) Resolve(at fault.Pos, t reflect.Type) (any, error) {
	r.mu.Lock()
	config := r.config
	r.mu.Unlock()

	var faults fault.List
	c := r.Resolver(config, nil, &faults).ByType(t, at, "the caller")
	if err := faults.Err(); err != nil {
		return nil, err
	}
	scope, err := r.Build([]*Component{c})
	if err != nil {
		return nil, err
	}
	value := scope.Value(c)
	if !r.keep(scope, c) {
		return value, scope.Release()
	}
	return value, nil
}

// keep holds scope until Close, unless an earlier one holds c already.
func (r *Registry) keep(scope *Scope, c *Component) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	if slices.ContainsFunc(r.loose, func(s *Scope) bool { return s.instances[c.Key] != nil }) {
		return false
	}
	r.loose = append(r.loose, scope)
	return true
}

// Close releases what Resolve has built, together with any other scopes.
func (r *Registry) Close(others ...*Scope) error {
	r.mu.Lock()
	scopes := append(r.loose, others...) //nolint:gocritic // r.loose is given up.
	r.loose = nil
	r.mu.Unlock()
	return r.pool.release(scopes...)
}

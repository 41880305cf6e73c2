package container

import (
	"maps"
	"reflect"

	"github.com/shallot/shallot/internal/startup/decl"
)

// overrides holds bindings and fakes. Two packages may both have a store.Client,
// so what Go code says of a type is kept by that type as well as by its name.
type overrides struct {
	bindings map[string]decl.Ref // the latest under each name
	fakes    map[string]*Provider

	// A name is in these if its latest entry was made for a type.
	boundType, fakedType map[string]reflect.Type

	typeBindings map[reflect.Type]binding
	typeFakes    map[reflect.Type]*Provider
}

type binding struct {
	decl.Ref
	to reflect.Type // nil if only the target's name is known
}

func newOverrides() overrides {
	return overrides{
		bindings:     map[string]decl.Ref{},
		fakes:        map[string]*Provider{},
		boundType:    map[string]reflect.Type{},
		fakedType:    map[string]reflect.Type{},
		typeBindings: map[reflect.Type]binding{},
		typeFakes:    map[reflect.Type]*Provider{},
	}
}

func (o *overrides) clone() overrides {
	return overrides{
		maps.Clone(o.bindings), maps.Clone(o.fakes),
		maps.Clone(o.boundType), maps.Clone(o.fakedType),
		maps.Clone(o.typeBindings), maps.Clone(o.typeFakes),
	}
}

// pointee drops t's stars, as TypeName does.
func pointee(t reflect.Type) reflect.Type {
	for t.Kind() == reflect.Pointer && t.Name() == "" {
		t = t.Elem()
	}
	return t
}

func (o *overrides) bind(name string, target decl.Ref) {
	o.bindings[name] = target
	delete(o.boundType, name)
}

func (o *overrides) bindType(from reflect.Type, b binding) {
	name := TypeName(from)
	o.bindings[name], o.boundType[name], o.typeBindings[pointee(from)] = b.Ref, from, b
}

func (o *overrides) replace(t reflect.Type, fake *Provider) {
	o.fakes[fake.Name], o.fakedType[fake.Name] = fake, t
	if t != nil {
		o.typeFakes[pointee(t)] = fake
	}
}

// bindingOf returns what name is bound to. t is the type that it stands for, or nil.
func (o *overrides) bindingOf(name string, t reflect.Type) (b binding, bound bool) {
	latest := o.boundType[name]
	switch {
	case latest == nil:
		b.Ref, bound = o.bindings[name]
	case t == nil:
		b, bound = o.typeBindings[pointee(latest)]
	default:
		b, bound = o.typeBindings[pointee(t)]
	}
	return b, bound
}

// fakeOf is bindingOf for a test's replacement.
func (o *overrides) fakeOf(name string, t reflect.Type) *Provider {
	if t == nil || o.fakedType[name] == nil {
		return o.fakes[name]
	}
	return o.typeFakes[pointee(t)]
}

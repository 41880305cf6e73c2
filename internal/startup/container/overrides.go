package container

import (
	"maps"
	"reflect"

	"github.com/shallot/shallot/internal/fields"
	"github.com/shallot/shallot/internal/startup/decl"
)

// overrides holds bindings and fakes. Two packages may both have a store.Client,
// so what Go code says of a type is kept by that type as well as by its name.
type overrides struct {
	bindings map[string]decl.Ref // the latest under each name
	fakes    map[string]*Provider

	// A name is in these if its latest entry was made for a type.
	boundType, fakedType map[string]reflect.Type

	typeBindings map[family]binding
	typeFakes    map[family]*Provider
}

// family is equal for T and *T, which go by one name. A named pointer type has its own.
type family struct {
	name string
	typ  reflect.Type
}

func familyOf(t reflect.Type) family { return family{TypeName(t), fields.Indirect(t)} }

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
		typeBindings: map[family]binding{},
		typeFakes:    map[family]*Provider{},
	}
}

func (o *overrides) clone() overrides {
	return overrides{
		maps.Clone(o.bindings), maps.Clone(o.fakes),
		maps.Clone(o.boundType), maps.Clone(o.fakedType),
		maps.Clone(o.typeBindings), maps.Clone(o.typeFakes),
	}
}

func (o *overrides) bind(name string, target decl.Ref) {
	o.bindings[name] = target
	delete(o.boundType, name)
}

func (o *overrides) bindType(from reflect.Type, b binding) {
	name := TypeName(from)
	o.bindings[name], o.boundType[name], o.typeBindings[familyOf(from)] = b.Ref, from, b
}

func (o *overrides) replace(t reflect.Type, fake *Provider) {
	o.fakes[fake.Name], o.fakedType[fake.Name] = fake, t
	if t != nil {
		o.typeFakes[familyOf(t)] = fake
	}
}

// bindingOf returns what name is bound to. t is the type that it stands for, or nil.
func (o *overrides) bindingOf(name string, t reflect.Type) (b binding, bound bool) {
	latest := o.boundType[name]
	switch {
	case latest == nil:
		b.Ref, bound = o.bindings[name]
	case t == nil:
		b, bound = o.typeBindings[familyOf(latest)]
	default:
		b, bound = o.typeBindings[familyOf(t)]
	}
	return b, bound
}

// fakeOf is bindingOf for a test's replacement.
func (o *overrides) fakeOf(name string, t reflect.Type) *Provider {
	if t == nil || o.fakedType[name] == nil {
		return o.fakes[name]
	}
	return o.typeFakes[familyOf(t)]
}

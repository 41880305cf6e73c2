package container

import (
	"maps"
	"reflect"
	"slices"

	"github.com/shallot/shallot/internal/fault"
	"github.com/shallot/shallot/internal/startup/decl"
	"github.com/shallot/shallot/pipeline"
)

// This file has what package lint reads of a finished Resolver.

// Record is what a resolver has met that is no mistake.
type Record struct {
	Uses    []*Use // but for those that a fake replaces
	Omitted []Omitted
	Unused  []Unused

	ScopedProviders []*Provider // one for each type

	configured map[*source]*Use
}

// Omitted is an optional param that stays zero.
type Omitted struct {
	Key
	At    fault.Pos
	Who   string // takes it
	Fault string // why it can't be built, if anything provides it
}

// Unused is a binding that nothing follows.
type Unused struct {
	Name   decl.Text
	Target string // the name at its end
	FromGo bool
}

// Configured returns the first reference that gives p's constructor options, or nil.
func (r *Record) Configured(p *Provider) *Use { return r.configured[p.source] }

// Providers returns the providers in order, with those that the App adds.
func (r *Resolver) Providers() []*Provider { return r.all }

// Groups returns the members of each group.
func (r *Resolver) Groups() map[string][]Member { return r.groups }

// Decorators returns a provider for each result of each decorator.
func (r *Resolver) Decorators() []*Provider { return slices.Collect(maps.Values(r.decorators)) }

// UsedNames returns the names that have been resolved.
func (r *Resolver) UsedNames() []string { return slices.Collect(maps.Keys(r.used)) }

// IsBound reports whether YAML or Go code binds name.
func (r *Resolver) IsBound(name string) bool {
	_, bound := r.bindings[name]
	return bound
}

// ContractOf returns what the component at the end of a name's bindings declares, whatever its options.
// With own, the name itself is bound to nothing.
func (r *Resolver) ContractOf(name string, own bool) (_ pipeline.Contract, known bool) {
	if !own {
		name = r.last(name)
	}
	if len(r.named[name]) == 0 {
		return pipeline.Contract{}, false
	}
	res := new(result)
	r.declare(res, r.named[name][0])
	return res.Contract, true
}

// First returns the provider that stands for all results of p's constructor.
func (p *Provider) First() *Provider { return p.source.first() }

// Params returns what p's constructor takes.
func (p *Provider) Params() []Slot { return p.source.params }

// Result returns p's place among the results of its constructor.
func (p *Provider) Result() Slot { return p.slot }

// CleansUp reports whether p's constructor returns a clean-up function.
func (p *Provider) CleansUp() bool { return p.source.cleanUps != nil }

// Func returns p's constructor, which is invalid for a ready value.
func (p *Provider) Func() reflect.Value { return p.source.fn }

package container

import (
	"context"
	"reflect"
	"slices"
	"strings"

	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/internal/fault"
	"github.com/shallot/shallot/internal/naming"
	"github.com/shallot/shallot/pipeline"
)

// This file resolves scoped constructors, which run for each call of an action.
// The container builds only the components that they take.

// Scoped is a scoped constructor, as far as that doesn't depend on a route.
type Scoped struct {
	*Provider
	FuncName  string
	Contract  pipeline.Contract
	Declarers []any
	Needs     []Need // one for each param
	// Shared is nil for a constructor that takes no component. Its instance is a
	// []reflect.Value: the arguments, with the components in place.
	Shared *Component
}

// Need is a param of a scoped constructor. With no flag and no Scoped, it is for a request to fill.
type Need struct {
	Slot
	Scoped    *Scoped
	Component bool
	Chosen    bool // the component is asked for by a name or a group
	GivesWay  bool // the component is a default
}

// AddScoped registers a scoped constructor. With once, the same declaration may be made again.
func (r *Registry) AddScoped(p *Provider, constructor any, once bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	switch fn := reflect.ValueOf(constructor); {
	case fn.Kind() != reflect.Func || fn.IsNil():
		r.faults.Addf(p.At, "Scoped takes a constructor that isn't nil, but this is a %T: for a ready value, use Provide", constructor)
	case p.Groups != nil:
		r.faults.Addf(p.At, "a scoped value can't join a group, since components take those: remove di.Group")
	case !p.initFunc("scoped constructor", fn, &r.faults):
	case len(p.source.providers) > 1 || len(p.slot.path) > 1:
		r.faults.Addf(p.At, "a scoped constructor returns one value, and perhaps a clean-up and an error, but this is %s: write one for each value, and return a clean-up as a plain func() or func() error", fn.Type())
	case p.Type == reflect.TypeFor[context.Context]() || p.Type == reflect.TypeFor[*handler.Request]():
		r.faults.Addf(p.At, "a %s is always the request's own, so it can't be scoped: change it in a layer", p.Type)
	case !once || !slices.ContainsFunc(r.scoped, p.repeats):
		r.scoped = append(r.scoped, p)
	}
}

// indexScoped finds the one scoped constructor of each type.
func (r *Resolver) indexScoped(all []*Provider) {
	provided := func(p *Provider) bool { return rank(p) == 0 }
	for _, p := range all {
		i := slices.IndexFunc(r.ScopedProviders, func(old *Provider) bool { return old.Type == p.Type })
		switch j := slices.IndexFunc(r.typed[p.Type], provided); {
		case j >= 0 && p.Default:
		case j >= 0:
			r.faults.Addf(p.At, "%s is already provided at %s, so it can't be scoped too: give one of the two a type of its own", p.Type, r.typed[p.Type][j].At)
		case i < 0:
			r.ScopedProviders = append(r.ScopedProviders, p)
		case r.ScopedProviders[i].Default:
			r.ScopedProviders[i] = p
		case !p.Default:
			r.faults.Addf(p.At, "%s is already scoped at %s: keep one of the two", p.Type, r.ScopedProviders[i].At)
		}
	}
}

// ScopedProvider returns the scoped constructor that t leads to through its bindings, or nil.
func (r *Resolver) ScopedProvider(t reflect.Type) *Provider {
	p, _ := r.followScoped(t)
	return p
}

// followScoped also returns the names on the way.
func (r *Resolver) followScoped(t reflect.Type) (_ *Provider, names []string) {
	if r.ScopedProviders == nil {
		return nil, nil
	}
	name, exact := TypeName(t), t
	for range maxBindings {
		names = append(names, name)
		next, bound := r.bindingOf(name, exact)
		if !bound {
			break
		}
		name, exact = next.Use.Value, next.to
	}
	for _, p := range r.ScopedProviders {
		if p.Label() == name && p.Type.AssignableTo(t) && (exact == nil || familyOf(exact) == familyOf(p.Type)) {
			return p, names
		}
	}
	return nil, nil
}

// Scoped resolves the scoped constructor for t, or returns nil if there is none.
func (r *Resolver) Scoped(t reflect.Type) *Scoped { return r.resolveScoped(t, nil) }

func (r *Resolver) resolveScoped(t reflect.Type, path []*Scoped) *Scoped {
	if s, known := r.scoped[t]; known && !slices.Contains(path, s) {
		return s
	}
	p, names := r.followScoped(t)
	if p == nil {
		return nil
	}
	for _, name := range names {
		r.used[name] = true
	}
	switch fake := r.fakeOf(TypeName(t), t); {
	case fake != nil:
		r.scoped[t] = r.fakeScoped(p, fake, t)
	case t != p.Type:
		r.scoped[t] = r.resolveScoped(p.Type, path)
	case r.scoped[t] != nil:
		r.reportScopedCycle(path[slices.Index(path, r.scoped[t]):])
		return &Scoped{Provider: p} // which needs nothing, so that every walk ends
	default:
		r.scoped[t] = &Scoped{Provider: p, FuncName: naming.Func(p.source.fn)}
		r.findNeeds(r.scoped[t], append(path, r.scoped[t]))
	}
	return r.scoped[t]
}

func (r *Resolver) reportScopedCycle(cycle []*Scoped) {
	var names []string
	for _, s := range append(slices.Clip(cycle), cycle[0]) {
		names = append(names, s.FuncName)
	}
	r.faults.Addf(cycle[0].At, "these scoped constructors need each other: %s: take one of the parameters out", strings.Join(names, " → "))
}

func (r *Resolver) findNeeds(s *Scoped, path []*Scoped) {
	declared := new(result)
	r.declare(declared, s.Provider)
	s.Contract, s.Declarers = declared.Contract, declared.Declarers
	if c := s.Contract; len(c.Provides)+len(c.Before)+len(c.After)+len(c.BetterAfter) > 0 || c.Guards || c.Optional || c.Once != "" {
		r.faults.Addf(s.At, "%s is no layer, so its contract can have only Requires, Meta and Input: declare the rest on a layer", s.FuncName)
	}
	injected, _ := r.injected(s.Provider)
	var shared []Slot
	for _, in := range s.source.params {
		need := Need{Slot: in}
		i := slices.IndexFunc(injected, func(res *result) bool { return res.Type.AssignableTo(in.Type) })
		switch {
		case in.Key() != Key{Type: in.Type}:
			need.Component, need.Chosen = true, true
		case i >= 0:
			need.Component, need.Chosen, injected = true, true, slices.Delete(injected, i, i+1)
		case in.Type == reflect.TypeFor[context.Context]():
		case r.ScopedProvider(in.Type) != nil && (in.Type != s.Type || !r.Offers(in.Type)): // it may wrap a default
			need.Scoped = r.resolveScoped(in.Type, path)
		case r.Offers(in.Type) || in.Optional():
			p := r.OnlyProvider(in.Type)
			need.Component, need.GivesWay = true, p != nil && p.Default
		}
		if s.Needs = append(s.Needs, need); need.Component {
			shared = append(shared, in)
		}
	}
	if shared != nil || s.Inject != nil {
		s.Shared = r.sharedArguments(s, shared)
	}
}

// sharedArguments resolves a constructor that takes s's components, and returns them as they are.
func (r *Resolver) sharedArguments(s *Scoped, params []Slot) *Component {
	t := reflect.TypeFor[[]reflect.Value]()
	p := &Provider{At: s.At, Name: s.FuncName, Inject: s.Inject, Type: t, slot: Slot{Type: t, path: []int{0}}}
	p.source = &source{signature: signature{types: s.source.types, params: params}, providers: []*Provider{p}}
	p.source.fn = reflect.MakeFunc(reflect.FuncOf(s.source.types, []reflect.Type{t}, false), func(args []reflect.Value) []reflect.Value {
		return []reflect.Value{reflect.ValueOf(slices.Clone(args))}
	})
	l := lookupOf(p)
	return r.root(l.names, r.resultFor(l))
}

// fakeScoped returns a constructor that gives a test's value in place of p's.
func (r *Resolver) fakeScoped(p, fake *Provider, t reflect.Type) *Scoped {
	value := reflect.New(t).Elem()
	if fake.Type.AssignableTo(t) {
		value.Set(fake.source.value)
	} else {
		r.faults.Addf(fake.At, "the replacement for the scoped %s is a %s", t, fake.Type)
	}
	s := &Scoped{Provider: &Provider{At: fake.At}, FuncName: "the replacement for " + p.Label()}
	s.initFunc("replacement", reflect.MakeFunc(reflect.FuncOf(nil, []reflect.Type{t}, false), func([]reflect.Value) []reflect.Value {
		return []reflect.Value{value}
	}), new(fault.List))
	return s
}

// Results returns the positions of the value, the errors and the clean-up functions among s's results.
func (s *Scoped) Results() (value int, errors, cleanUps []int) {
	return s.slot.path[0], s.source.errors, s.source.cleanUps
}

// ZeroArguments returns s's arguments as zero values.
func (s *Scoped) ZeroArguments() (args []reflect.Value) {
	for _, t := range s.source.types {
		args = append(args, reflect.Zero(t))
	}
	return args
}

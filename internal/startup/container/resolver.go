package container

import (
	"cmp"
	"maps"
	"reflect"
	"slices"
	"strings"

	"github.com/shallot/shallot/internal/fault"
	"github.com/shallot/shallot/internal/startup/decl"
	"github.com/shallot/shallot/internal/startup/yamldoc"
)

// Resolver turns names and types into Components, for one plan. A method that
// returns nil has reported why.
//
// A name is looked up in this order: a test's replacement, a binding from YAML,
// a binding from Go, a registration, and last the name of a provided type.
type Resolver struct {
	faults   *fault.List
	nameType reflect.Type
	named    map[string]*Provider
	typed    map[reflect.Type][]*Provider
	byLabel  map[string][]reflect.Type
	overrides

	components map[yamldoc.Digest]*Component
	requests   map[request]*Component
	used       map[string]bool // the names that have been resolved
	stack      []*Provider     // being resolved, to find cycles
	decoder    yamldoc.Decoder
}

// request is what the component for a reference depends on, short of Go options.
type request struct {
	name string
	with *yamldoc.Node
	typ  reflect.Type
}

// Resolver returns a resolver over the registry, the YAML bindings, and
// providers that give way to the registry's.
func (r *Registry) Resolver(config decl.Ordered[decl.Ref], extra []*Provider, faults *fault.List) *Resolver {
	r.mu.Lock()
	defer r.mu.Unlock()
	faults.Merge(&r.faults)
	res := &Resolver{
		faults:     faults,
		nameType:   r.nameType,
		named:      map[string]*Provider{},
		typed:      map[reflect.Type][]*Provider{},
		byLabel:    map[string][]reflect.Type{},
		overrides:  r.overrides.clone(),
		components: map[yamldoc.Digest]*Component{},
		requests:   map[request]*Component{},
		used:       map[string]bool{},
		decoder:    yamldoc.Decoder{Faults: faults, Discreet: true},
	}
	for _, p := range slices.Concat(r.providers, extra) {
		res.index(p)
	}
	for _, e := range config {
		res.bind(e.Key.Value, e.Value)
	}
	return res
}

func (r *Resolver) index(p *Provider) {
	if p.Name != "" {
		switch old := r.named[p.Name]; {
		case old == nil || old.Default:
			r.named[p.Name] = p
		case !p.Default:
			r.faults.Addf(p.At, "%q is already registered at %s", p.Name, old.At)
			return
		}
	}
	for _, old := range r.typed[p.Type] {
		if rank(old) == 0 && rank(p) == 0 {
			r.faults.Addf(p.At, "%s is already provided at %s (give one a name with Register)", p.Type, old.At)
			return
		}
	}
	if r.typed[p.Type] == nil {
		r.byLabel[TypeName(p.Type)] = append(r.byLabel[TypeName(p.Type)], p.Type)
	}
	r.typed[p.Type] = append(r.typed[p.Type], p)
}

// rank orders the providers of one type: unnamed before named, defaults last.
func rank(p *Provider) (n int) {
	if p.Default {
		n += 2
	}
	if p.Name != "" {
		n++
	}
	return n
}

// providersOf returns the providers of t that have the best rank.
func (r *Resolver) providersOf(t reflect.Type) []*Provider {
	var best []*Provider
	for _, p := range r.typed[t] {
		switch {
		case p.Name != "" && r.named[p.Name] != p:
		case best == nil || rank(p) < rank(best[0]) || p.Default && p.Name == "" && rank(p) == rank(best[0]):
			best = []*Provider{p}
		case rank(p) == rank(best[0]):
			best = append(best, p)
		}
	}
	return best
}

// Knows reports whether name is bound, registered or a provided type.
func (r *Resolver) Knows(name string) bool {
	_, bound := r.bindings[name]
	return bound || r.fakes[name] != nil || r.named[name] != nil || r.byLabel[name] != nil
}

// Last follows ref's bindings by name alone, and returns where they end, with
// any options met on the way.
func (r *Resolver) Last(ref decl.Ref) decl.Ref {
	for range maxBindings {
		next, bound := r.bindings[ref.Use.Value]
		if !bound || r.fakes[ref.Use.Value] != nil || next.Use.Value == ref.Use.Value {
			break
		}
		ref.Use, ref.With = next.Use, cmp.Or(ref.With, next.With)
	}
	return ref
}

// Names returns the names that might stand for a type that fits.
func (r *Resolver) Names(fits func(reflect.Type) bool) []string {
	names := slices.Collect(maps.Keys(r.bindings))
	for t, providers := range r.typed {
		for _, p := range providers {
			if fits == nil || fits(t) {
				names = append(names, p.Label())
			}
		}
	}
	return names
}

// Role is what a reference is for.
type Role struct {
	Name  string // such as "middleware"
	Needs string // what a type must have, for the message when it doesn't
	Fits  func(reflect.Type) bool
	Also  []string // further names to suggest
}

// ByName resolves a reference to a name.
func (r *Resolver) ByName(ref decl.Ref, role Role) *Component {
	if ref.Use.Value == "" {
		return nil
	}
	return r.resolve(ref, nil, role)
}

func (r *Resolver) fits(use decl.Text, t reflect.Type, role Role) bool {
	if role.Fits != nil && !role.Fits(t) {
		r.faults.Addf(use.At, "%q is no %s: its type %s needs %s", use.Value, role.Name, t, role.Needs)
		return false
	}
	return true
}

// ByType resolves the dependency on t that who has.
func (r *Resolver) ByType(t reflect.Type, at fault.Pos, who string) *Component {
	name := TypeName(t)
	target, bound := r.bindingOf(name, t)
	switch providers := r.providersOf(t); {
	case len(providers) == 1 || bound || r.fakeOf(name, t) != nil:
	case len(providers) > 1:
		r.faults.Addf(at, "%s needs %s, which %s all provide: choose one with di.Inject", who, t, labels(providers))
		return nil
	default:
		r.faults.Addf(at, "%s needs %s, which nothing provides%s", who, t, r.hint(t))
		return nil
	}
	c := r.resolve(decl.Ref{Use: decl.Text{Value: name, At: at}}, t, Role{Name: "dependency"})
	if c != nil && !c.Type.AssignableTo(t) {
		if bound {
			at = target.Use.At
		}
		r.faults.Addf(at, "%s needs %s, but that is bound to %q, which is a %s", who, t, c.Names[len(c.Names)-1], c.Type)
		return nil
	}
	return c
}

// Offers reports whether anything is said about the type t.
func (r *Resolver) Offers(t reflect.Type) bool {
	_, bound := r.bindingOf(TypeName(t), t)
	return bound || r.fakeOf(TypeName(t), t) != nil || r.typed[t] != nil
}

func labels(providers []*Provider) string {
	var names []string
	for _, p := range providers {
		names = append(names, `"`+p.Label()+`"`)
	}
	slices.Sort(names)
	return strings.Join(names, ", ")
}

func (r *Resolver) hint(t reflect.Type) string {
	var near []*Provider
	for other, providers := range r.typed {
		if t.Kind() == reflect.Interface && t.NumMethod() > 0 && other.Implements(t) {
			near = append(near, providers...)
		} else if TypeName(other) == TypeName(t) {
			return " (but " + other.String() + " is provided)"
		}
	}
	if len(near) > 0 {
		return " (bind " + TypeName(t) + " to one that implements it: " + labels(near) + ")"
	}
	return " (add its constructor with Provide)"
}

// CheckBindings reports bindings and replacements that can't be what was meant,
// even if nothing uses them. reserved are names that the caller resolves itself,
// and types are those that it may ask for.
func (r *Resolver) CheckBindings(config decl.Ordered[decl.Ref], reserved, types []string) {
	for t, providers := range r.typed {
		types = append(types, TypeName(t))
		for _, p := range providers {
			if p.fn.IsValid() {
				for in := range p.fn.Type().Ins() {
					types = append(types, TypeName(in))
				}
			}
		}
	}
	configured := map[string]bool{}
	for _, e := range config {
		if !e.Value.Use.Given() && e.Value.With == nil {
			r.faults.Addf(e.Key.At, "%q is bound to nothing", e.Key.Value)
		}
		configured[e.Key.Value] = true
		r.checkSpelling(e.Key, types)
	}
	for _, name := range slices.Sorted(maps.Keys(r.bindings)) {
		if !configured[name] && r.boundType[name] == nil {
			r.checkSpelling(decl.Text{Value: name, At: r.bindings[name].Use.At}, types)
		}
		if target := r.bindings[name].Use; target.Value != "" && !r.used[name] && !slices.Contains(reserved, r.Last(r.bindings[name]).Use.Value) {
			r.checkUnused(decl.Ref{Use: decl.Text{Value: name, At: target.At}}, reserved)
		}
	}
	for name, fake := range r.fakes {
		if _, bound := r.bindings[name]; !bound && r.named[name] == nil && !slices.Contains(types, name) && !r.used[name] {
			r.faults.Addf(fake.At, "there is no %q to replace%s", name, fault.Suggest(name, r.Names(nil)))
		}
	}
}

// checkSpelling reports a bound name that narrowly misses one of types.
func (r *Resolver) checkSpelling(bound decl.Text, types []string) {
	name := bound.Value
	if strings.Contains(name, ".") && !slices.Contains(types, name) && r.named[name] == nil && !r.used[name] {
		if near := fault.Nearest(name, types); near != "" {
			r.faults.Addf(bound.At, "nothing uses the type %q (did you mean %q?)", name, near)
		}
	}
}

// checkUnused checks names and option keys, but not whether the options are complete.
func (r *Resolver) checkUnused(ref decl.Ref, reserved []string) {
	if t := r.follow(ref, nil, Role{Name: "dependency", Also: reserved}); t != nil && t.provider != nil {
		r.decodeOptions(t, r.optionsType(t.provider, t.hasOptions()))
	}
}

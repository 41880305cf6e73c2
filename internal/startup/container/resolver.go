package container

import (
	"cmp"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strings"

	"github.com/shallot/shallot/internal/edition"
	"github.com/shallot/shallot/internal/fault"
	"github.com/shallot/shallot/internal/fields"
	"github.com/shallot/shallot/internal/startup/container/options"
	"github.com/shallot/shallot/internal/startup/decl"
	"github.com/shallot/shallot/internal/startup/yamldoc"
)

// Resolver turns names and types into Components, for one plan. A method that
// returns nil has reported why. What a component lacks is reported by Finish.
//
// A name is looked up in this order: a test's replacement, a binding from YAML,
// a binding from Go, a registration, and last the name of a provided type.
type Resolver struct {
	faults   *fault.List
	nameType reflect.Type
	config   *decl.Config
	options  options.Reader
	overrides
	index
	decorators map[Key]*Provider

	requests map[request]*lookup
	calls    map[yamldoc.Digest]*call // by their ids
	pending  []*call                  // those that have no arguments or key yet
	nodes    map[Key]*node
	parts    map[Key][]part
	mentions mentions
	scoped   map[reflect.Type]*Scoped
	roots    []*node // what the plan itself has asked for
	isRoot   map[*node]bool
	failed   bool            // something was left unresolved, perhaps for a fault of the configuration's
	used     map[string]bool // the names that have been resolved
	followed map[string]bool // names that are used, though not for a component of this plan

	Record
}

// request is what the component for a reference depends on, short of Go options.
type request struct {
	name string
	with *yamldoc.Node
	typ  reflect.Type
}

// Resolver returns a resolver over the registry, the configuration, and
// providers that give way to the registry's.
func (r *Registry) Resolver(config *decl.Config, edition edition.Number, extra []*Provider, faults *fault.List) *Resolver {
	r.mu.Lock()
	defer r.mu.Unlock()
	faults.Merge(&r.faults)
	resolver := &Resolver{
		faults:     faults,
		nameType:   r.nameType,
		config:     config,
		options:    options.Reader{Faults: faults, Rules: r.rules, Edition: edition},
		followed:   maps.Clone(r.resolved),
		Record:     Record{configured: map[*source]*Use{}},
		overrides:  r.overrides.clone(),
		index:      newIndex(r.providers, extra, faults),
		decorators: map[Key]*Provider{},
		requests:   map[request]*lookup{},
		calls:      map[yamldoc.Digest]*call{},
		isRoot:     map[*node]bool{},
		parts:      map[Key][]part{},
		nodes:      map[Key]*node{},
		used:       map[string]bool{},
		scoped:     map[reflect.Type]*Scoped{},
	}
	for _, d := range r.decorators {
		resolver.decorators[d.slot.Key()] = d
	}
	for _, e := range config.Dependencies {
		resolver.bind(e.Key.Value, e.Value)
	}
	resolver.indexScoped(r.scoped)
	return resolver
}

// Knows reports whether name is bound, registered or a provided type.
func (r *Resolver) Knows(name string) bool {
	return r.IsBound(name) || r.fakes[name] != nil || r.named[name] != nil || r.byLabel[name] != nil
}

// Last follows ref's bindings by name alone, and returns where they end, with
// any options met on the way.
func (r *Resolver) Last(ref decl.Ref) decl.Ref { return r.walk(ref, r.followed) }

// LastName is Last for a name alone.
func (r *Resolver) LastName(name string) string {
	return r.Last(decl.Ref{Use: decl.Text{Value: name}}).Use.Value
}

// last is LastName, but doesn't count the names on the way as used.
func (r *Resolver) last(name string) string {
	return r.walk(decl.Ref{Use: decl.Text{Value: name}}, nil).Use.Value
}

func (r *Resolver) walk(ref decl.Ref, passed map[string]bool) decl.Ref {
	for range maxBindings {
		if passed != nil {
			passed[ref.Use.Value] = true
		}
		next, bound := r.bindings[ref.Use.Value]
		if !bound || r.fakes[ref.Use.Value] != nil || next.Use.Value == ref.Use.Value {
			break
		}
		ref.Use, ref.With = next.Use, cmp.Or(ref.With, next.With)
	}
	return ref
}

// Names returns the names that stand for a type that fits, or for any if fits is
// nil. It leaves out what the App provides for itself.
func (r *Resolver) Names(fits func(reflect.Type) bool) (names []string) {
	for _, p := range r.all {
		if (p.Name != "" || p.FoundByType() && p.At != fault.Pos{} && !isOurs(p.Type)) && r.stands(p) && (fits == nil || fits(p.Type)) {
			names = append(names, p.Label())
		}
	}
	offered := slices.Clone(names)
	names = slices.DeleteFunc(names, func(name string) bool { return r.last(name) != name })
	for name := range r.bindings {
		last := r.last(name)
		if fake := r.fakes[last]; slices.Contains(offered, last) || fake != nil && (fits == nil || fits(fake.Type)) {
			names = append(names, name)
		}
	}
	return names
}

// isOurs reports whether t is in one of this module's internal packages.
func isOurs(t reflect.Type) bool {
	module, _, _ := strings.Cut(reflect.TypeFor[Resolver]().PkgPath(), "/internal/")
	return strings.HasPrefix(fields.Indirect(t).PkgPath(), module+"/internal/")
}

// Role is what a reference is for.
type Role struct {
	Name  string // such as "middleware"
	Needs string // what a type must have, for the message when it doesn't
	Fits  func(reflect.Type) bool
	Also  []string // further names to suggest

	// These choose among the results that share a name, and refuse none.
	want    reflect.Type
	prefers func(reflect.Type) bool

	beneath *Provider // the value is wanted as this decorator gets it
}

// suits reports whether a t would do. It is nil if anything would.
func (role Role) suits() func(reflect.Type) bool {
	switch {
	case role.want != nil:
		return assignableTo(role.want)
	case role.prefers != nil:
		return role.prefers
	}
	return role.Fits
}

// ByName resolves a reference to a name.
func (r *Resolver) ByName(ref decl.Ref, role Role) *Component {
	if ref.Use.Value == "" {
		return nil
	}
	return r.root(r.resolve(ref, nil, role))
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
	k := Key{Type: t}
	if !r.Has(k) {
		r.reportMissing(r.faults, k, at, who)
		return nil
	}
	return r.root(r.byKey(k, at, who, nil))
}

// Offers reports whether anything is said about the type t.
func (r *Resolver) Offers(t reflect.Type) bool {
	_, bound := r.bindingOf(TypeName(t), t)
	return bound || r.fakeOf(TypeName(t), t) != nil || r.typed[t] != nil
}

// Labels lists providers in a message.
func Labels(providers []*Provider) string {
	var names []string
	for _, p := range providers {
		names = append(names, `"`+p.Label()+`"`)
	}
	slices.Sort(names)
	return strings.Join(names, ", ")
}

// Hint returns the end of a message that nothing provides k. It starts with a space.
func (r *Resolver) Hint(k Key) string {
	t := k.Type
	if k.Name != "" {
		return fault.Suggest(k.Name, r.Names(assignableTo(t)))
	}
	if p := r.ScopedProvider(t); p != nil {
		return fmt.Sprintf(" as a component (it is scoped at %s)", p.At)
	}
	var near []*Provider
	for _, p := range r.all {
		switch {
		case p.Type == t && p.Name != "":
			return fmt.Sprintf(" (one is named %q: ask for it with a name tag in a dig.In)", p.Name)
		case p.Type == t && !p.FoundByType():
			return fmt.Sprintf(" (one is in the group %q, and only there)", p.Memberships()[0].Group)
		case !p.FoundByType() || isOurs(p.Type):
		case t.Kind() == reflect.Interface && t.NumMethod() > 0 && p.Type.Implements(t):
			near = append(near, p)
		case TypeName(p.Type) == TypeName(t):
			return " (but " + p.Type.String() + " is provided)"
		}
	}
	if len(near) > 0 {
		return " (bind " + TypeName(t) + " to one that implements it: " + Labels(near) + ")"
	}
	switch {
	case t.Kind() == reflect.Pointer && t.Elem().Kind() == reflect.Struct && options.Marked(t.Elem()):
		return " (add its constructor with Provide; or, if it is the options, take it by value)"
	case t.Kind() == reflect.Struct && slices.ContainsFunc(reflect.VisibleFields(t), isParamField):
		return " (to have its fields filled, embed dig.In)"
	}
	return " (add its constructor with Provide)"
}

package container

import (
	"cmp"
	"reflect"
	"slices"
	"strings"

	"github.com/shallot/shallot/internal/fault"
	"github.com/shallot/shallot/internal/startup/container/options"
	"github.com/shallot/shallot/internal/startup/decl"
	"github.com/shallot/shallot/internal/startup/yamldoc"
)

// maxBindings bounds a chain of names that stand for one another.
const maxBindings = 32

// lookup is where following a reference through its bindings has led.
type lookup struct {
	Use
	names  []string
	types  []reflect.Type // beside names, where known
	fake   *Provider
	chosen bool // among results that share a name, so another role may end elsewhere
	result *result
}

// Use is a reference to a provider, with the options that it got on the way.
type Use struct {
	Provider *Provider // nil if only a fake stands for the name
	// Given has the place of the reference that gave any options, or else of the first.
	options.Given
	Owner   string        // that reference's name: each has an instance of its own
	ByType  bool          // it was asked for by its type
	Options reflect.Value // invalid if it takes none
}

// lookupOf returns the lookup of p itself, to which no binding applies.
func lookupOf(p *Provider) *lookup {
	return &lookup{Use: Use{Provider: p, Given: options.Given{At: p.At}}, names: []string{p.Label()}}
}

// take adds the options of ref, as given to name, under those found so far.
func (l *lookup) take(name string, ref decl.Ref) {
	if ref.With == nil && ref.Options == nil {
		return
	}
	if !l.HasOptions() {
		l.Owner, l.At, l.Struct = name, ref.Use.At, ref.Options
	}
	l.With = yamldoc.Overlay(ref.With, l.With)
}

// follow walks from ref to its provider. typ is the type that ref names, if the
// caller knows it.
func (r *Resolver) follow(ref decl.Ref, typ reflect.Type, role Role) *lookup {
	l := &lookup{Use: Use{Given: options.Given{At: ref.Use.At}, ByType: typ != nil}}
	l.take(ref.Use.Value, ref)
	for use := ref.Use; ; {
		name := use.Value
		if i := slices.Index(l.names, name); i >= 0 && (typ == nil || l.types[i] == nil || slices.Contains(l.types, typ)) {
			r.faults.Addf(use.At, "these bindings form a cycle: %s", strings.Join(append(l.names, name), " → "))
			return nil
		}
		if len(l.names) > maxBindings {
			r.faults.Addf(ref.Use.At, "%q exceeds the limit of %d bindings in a row", ref.Use.Value, maxBindings)
			return nil
		}
		l.names, l.types = append(l.names, name), append(l.types, typ)
		l.fake = cmp.Or(l.fake, r.fakeFor(name, typ, role))
		if next, bound := r.bindingOf(name, typ); bound {
			if next.Use.Value == "" {
				return nil
			}
			l.take(name, next.Ref)
			// A name that is bound to itself only gains options.
			namesake := typ != nil && next.to != nil && familyOf(next.to) != familyOf(typ)
			if use = next.Use; use.Value != name || namesake {
				typ = next.to
				continue
			}
		}
		var ok bool
		if l.Provider, ok = r.providerOf(l, use, typ, role); !ok {
			return nil
		}
		// What is said of a provider's own name holds when it is reached by type.
		if p := l.Provider; p != nil && p.Name != "" && !slices.Contains(l.names, p.Name) {
			use.Value, typ, role.want = p.Name, nil, p.Type
			continue
		}
		if p := l.Provider; p != nil && slices.Equal(r.ProvidersOf(p.Type), []*Provider{p}) && p.Type.Kind() != reflect.Interface {
			l.fake = cmp.Or(l.fake, r.fakeOf(TypeName(p.Type), p.Type))
		}
		return l
	}
}

// providerOf returns what the last name on l stands for, now that it is bound no
// further. It may be nil and ok, if a fake stands for the name.
func (r *Resolver) providerOf(l *lookup, use decl.Text, typ reflect.Type, role Role) (p *Provider, ok bool) {
	if p := r.OnlyProvider(typ); p != nil {
		return p, true
	}
	l.chosen = l.chosen || len(r.named[use.Value]) > 1
	switch named := r.choose(use.Value, role); {
	case len(named) == 1:
		return named[0], true
	case len(named) > 1:
		r.faults.Addf(use.At, "%q is ambiguous: it names the %s at %s and the %s at %s; rename one",
			use.Value, named[0].Type, named[0].At, named[1].Type, named[1].At)
		return nil, false
	case l.fake != nil && r.byLabel[use.Value] == nil:
		return nil, true
	}
	p = r.providerOfType(use, role)
	return p, p != nil
}

// fakeFor is fakeOf, unless name has several results and the fake is for another.
func (r *Resolver) fakeFor(name string, typ reflect.Type, role Role) *Provider {
	fake := r.fakeOf(name, typ)
	if suits := role.suits(); fake != nil && len(r.named[name]) > 1 && suits != nil && !suits(fake.Type) {
		return nil
	}
	return fake
}

func (r *Resolver) providerOfType(use decl.Text, role Role) *Provider {
	var providers []*Provider
	for _, t := range r.byLabel[use.Value] {
		providers = append(providers, r.ProvidersOf(t)...)
	}
	switch {
	case len(providers) == 1:
		return providers[0]
	case len(providers) > 1:
		r.faults.Addf(use.At, "%q is ambiguous: it is provided at %s and at %s; refer to one by a name from Register",
			use.Value, providers[0].At, providers[1].At)
	case r.faults.Full():
		r.faults.Addf(use.At, "")
	default:
		known := append(r.Names(role.suits()), role.Also...)
		hint := fault.Suggest(use.Value, known)
		if c, removed := r.config.Rebinding(use.Value); removed && c.Name.Given() {
			hint = " (it is removed at " + c.At.String() + ")"
		}
		r.faults.Addf(use.At, "unknown %s %q%s", role.Name, use.Value, hint)
	}
	return nil
}

package container

import (
	"cmp"
	"reflect"
	"slices"

	"github.com/shallot/shallot/internal/startup/container/options"
	"github.com/shallot/shallot/internal/startup/decl"
	"github.com/shallot/shallot/internal/startup/yamldoc"
	"github.com/shallot/shallot/pipeline"
)

// Component is a resolved reference: all that is known short of building it.
type Component struct {
	// Names leads from the name that was asked for, through its bindings.
	Names []string
	// Key is equal for components that would be the same thing, across plans too.
	Key yamldoc.Digest
	*result
}

// result is one value that a call returns, with what is known of it beforehand.
type result struct {
	Type     reflect.Type
	Contract pipeline.Contract
	// Declarers are what Contract was asked of: the value or a zero one, and a
	// pointer to the options.
	Declarers []any
	Options   yamldoc.Redacted
	// Digests has a digest for each option that is set, to tell which differ.
	Digests map[string]yamldoc.Digest

	provider *Provider
	name     string
	call     *call
	slot     Slot
	refs     []optionRef
	node     *node // where dig has the value
}

func (res *result) component(names []string) *Component {
	return &Component{names, digest("%x %v", res.call.key, res.slot.path), res}
}

// Dependencies returns the components that c's constructor and decorators take.
// Through a decorator they may lead back to c.
func (c *Component) Dependencies() (all []*Component) {
	for _, arg := range c.call.params() {
		switch n := arg.node; {
		case n == nil:
		case n.decorated != nil && n != c.node:
			all = append(all, n.decorated.component([]string{n.decorated.name}))
		case n.decorated != nil && !n.group: // what it wraps is c too
			all = append(all, n.parts[0].component(nil).Dependencies()...)
		default:
			for _, p := range n.parts {
				all = append(all, p.component([]string{p.name}))
			}
		}
	}
	return all
}

// Same reports whether c and other are one instance.
func (c *Component) Same(other *Component) bool { return c.Key == other.Key }

// SameProvider reports whether c and other come from one registration.
func (c *Component) SameProvider(other *Component) bool { return c.provider == other.provider }

// ProviderName returns the name of the registration that builds c.
func (c *Component) ProviderName() string { return c.provider.Label() }

// resolve follows ref, and returns the names on the way and the result at the end,
// with any decorators around it. typ is the type that ref names, if the caller knows it.
func (r *Resolver) resolve(ref decl.Ref, typ reflect.Type, role Role) (names []string, res *result) {
	asked := request{ref.Use.Value, ref.With, typ}
	l := r.requests[asked]
	if l == nil || ref.Options != nil {
		if l = r.follow(ref, typ, role); l == nil || !r.fits(ref.Use, cmp.Or(l.fake, l.Provider).Type, role) {
			r.failed = true
			return nil, nil
		}
		for _, name := range l.names {
			r.used[name] = true
		}
		if l.result = r.resultFor(l); l.result == nil {
			return nil, nil
		}
		if ref.Options == nil && !l.chosen {
			r.requests[asked] = l
		}
	}
	if res = r.decorated(l, role); !r.fits(ref.Use, res.Type, role) {
		return nil, nil
	}
	return l.names, res
}

func (r *Resolver) resultFor(l *lookup) *result {
	p := cmp.Or(l.fake, l.Provider)
	res := &result{Type: p.Type, provider: p, name: cmp.Or(l.Owner, p.Label()), slot: p.slot}
	before := r.faults.Added()
	c, set := &call{source: p.source, owner: l.Owner, at: l.At, with: l.With}, new(options.Set)
	resolved := true
	if l.Provider != nil {
		// A fake has the real component's contract too.
		r.declare(res, l.Provider)
		set, resolved = r.readOptions(l, res)
	}
	if l.fake != nil {
		r.declare(res, l.fake)
		res.refs = nil // a fake takes nothing
	} else {
		l.Options, r.Uses = set.Value, append(r.Uses, &l.Use)
	}
	if l.Owner == "" || set.IsDefault() {
		res.name, c.owner = p.Label(), p.source.first().Label()
	}
	c.options, c.shown, c.id = set.Value, res.Options, digest("%p %q %x", c.source, c.owner, set.Digest())
	c.takeRefs(res.refs)
	res.call = r.intern(c)
	if i := slices.IndexFunc(res.call.edges, func(e edge) bool { return slices.Equal(e.slot.path, p.slot.path) }); i >= 0 {
		res.node = res.call.edges[i].node
	} else {
		res.node = newNode(false, part{result: res})
	}
	if r.faults.Added() > before || l.Unreadable() || !resolved {
		r.failed, r.roots = true, append(r.roots, res.node) // so that what else it lacks is reported too
		return nil
	}
	return res
}

// declare adds p's contract to res's.
func (r *Resolver) declare(res *result, p *Provider) {
	if p.Contract != nil {
		res.Contract = decl.MergeContracts(res.Contract, *p.Contract)
	}
	sample := p.source.value
	switch {
	case sample.IsValid():
	case p.Type.Kind() == reflect.Pointer:
		sample = reflect.New(p.Type.Elem())
	default:
		sample = reflect.Zero(p.Type)
	}
	defer func() {
		if v := recover(); v != nil {
			r.faults.Addf(p.At, "the Contract method of %s must work on a zero value, but it panicked: %v", p.Type, v)
		}
	}()
	res.ask(sample.Interface())
	res.Declarers = slices.Concat(res.Declarers, p.Describers)
}

func (res *result) ask(declarer any) {
	if declarer != nil {
		res.Declarers = append(slices.Clip(res.Declarers), declarer)
		res.Contract = decl.MergeContracts(res.Contract, decl.ContractOf(declarer))
	}
}

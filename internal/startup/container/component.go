package container

import (
	"cmp"
	"reflect"
	"slices"

	"github.com/shallot/shallot/internal/fields"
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
	*recipe
}

// recipe says how to get one value: it is a result of a call.
type recipe struct {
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
	output   slot
	supply   *supply // where dig has the value
}

func (rec *recipe) component(names []string) *Component {
	return &Component{names, digest("%x %v", rec.call.key, rec.output.path), rec}
}

// Dependencies returns the components that c's constructor and decorators take.
// Through a decorator they may lead back to c.
func (c *Component) Dependencies() (all []*Component) {
	for _, arg := range c.call.args {
		switch s := arg.supply; {
		case s == nil:
		case s.decorated != nil && s != c.supply:
			all = append(all, s.decorated.component([]string{s.decorated.name}))
		case s.decorated != nil && !s.group: // what it wraps is c too
			all = append(all, s.parts[0].component(nil).Dependencies()...)
		default:
			for _, p := range s.parts {
				all = append(all, p.component([]string{p.name}))
			}
		}
	}
	return all
}

// SameProvider reports whether c and other come from one registration.
func (c *Component) SameProvider(other *Component) bool { return c.provider == other.provider }

// ProviderName returns the name of the registration that builds c.
func (c *Component) ProviderName() string { return c.provider.Label() }

// resolve follows ref, and returns the names on the way and the recipe at the end,
// with any decorators around it. typ is the type that ref names, if the caller knows it.
func (r *Resolver) resolve(ref decl.Ref, typ reflect.Type, role Role) (names []string, rec *recipe) {
	asked := request{ref.Use.Value, ref.With, typ}
	t := r.requests[asked]
	if t == nil || ref.Options != nil {
		if t = r.follow(ref, typ, role); t == nil || !r.fits(ref.Use, cmp.Or(t.fake, t.provider).Type, role) {
			r.failed = true
			return nil, nil
		}
		for _, name := range t.names {
			r.used[name] = true
		}
		if t.recipe = r.recipeFor(t); t.recipe == nil {
			return nil, nil
		}
		if typ != nil && t.fake == nil && !t.hasOptions() && t.recipe.Digests != nil {
			r.bare = append(r.bare, t)
		}
		if ref.Options == nil && !t.chosen {
			r.requests[asked] = t
		}
	}
	if rec = r.decorated(t, role); !r.fits(ref.Use, rec.Type, role) {
		return nil, nil
	}
	return t.names, rec
}

func (r *Resolver) recipeFor(t *trail) *recipe {
	p := cmp.Or(t.fake, t.provider)
	rec := &recipe{Type: p.Type, provider: p, name: cmp.Or(t.owner, p.Label()), output: p.output}
	before := r.faults.Added()
	c := &call{source: p.source, owner: t.owner, at: t.at}
	if t.provider != nil {
		// A fake stands in for the real component's contract too.
		r.declare(rec, t.provider)
		c.options = r.readOptions(t, rec)
	}
	if t.fake != nil {
		r.declare(rec, t.fake)
	} else if p.Blank {
		r.warnOfBlank(p)
	}
	if t.owner == "" || r.isDefault(c.options, t.origin()) {
		rec.name, c.owner = p.Label(), p.source.first().Label()
	}
	written := c.options
	if t.options != nil && c.options.IsValid() {
		written = reflect.Indirect(reflect.ValueOf(t.options)) // a default may be a new pointer each time
		if written.IsValid() {
			written = fields.Copy(written)
			r.setEdition(written)
		}
	}
	c.shown, c.id = rec.Options, digest("%p %q %x", c.source, c.owner, t.origin().Digest(written))
	rec.call = r.intern(c)
	if i := slices.IndexFunc(rec.call.outlets, func(out outlet) bool { return slices.Equal(out.output.path, p.output.path) }); i >= 0 {
		rec.supply = rec.call.outlets[i].supply
	} else {
		rec.supply = newSupply(false, part{recipe: rec})
	}
	if r.faults.Added() > before || hasInvalid(t.with) {
		r.failed, r.roots = true, append(r.roots, rec.supply) // so that what else it lacks is reported too
		return nil
	}
	return rec
}

func hasInvalid(n *yamldoc.Node) bool {
	return n != nil && (n.Kind == yamldoc.Invalid || slices.ContainsFunc(n.Items, hasInvalid))
}

// declare adds p's contract to rec's.
func (r *Resolver) declare(rec *recipe, p *Provider) {
	if p.Contract != nil {
		rec.Contract = decl.MergeContracts(rec.Contract, *p.Contract)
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
	rec.ask(sample.Interface())
	rec.Declarers = slices.Concat(rec.Declarers, p.Describers)
}

func (rec *recipe) ask(declarer any) {
	if declarer != nil {
		rec.Declarers = append(slices.Clip(rec.Declarers), declarer)
		rec.Contract = decl.MergeContracts(rec.Contract, decl.ContractOf(declarer))
	}
}

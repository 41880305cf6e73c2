package container

import (
	"cmp"
	"crypto/sha256"
	"fmt"
	"reflect"
	"slices"

	"github.com/shallot/shallot/internal/fault"
	"github.com/shallot/shallot/internal/startup/decl"
	"github.com/shallot/shallot/internal/startup/yamldoc"
	"github.com/shallot/shallot/pipeline"
)

// Component is a resolved reference: all that is known short of building it.
type Component struct {
	// Names leads from the name that was asked for, through its bindings.
	Names []string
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
	// Key is equal for recipes that would build the same thing, across plans too.
	Key yamldoc.Digest

	provider     *Provider
	name         string
	dependencies []*recipe // of its constructor, and then of its decorators
	call         *call
	output       slot
}

// call is one run of a constructor or a decorator, or else a ready value.
type call struct {
	source  *source
	owner   string    // the name of the reference that gave the options, or else the source's
	at      fault.Pos // of that reference, or else of the first
	options yamldoc.Redacted
	args    []argument
	key     yamldoc.Digest
}

// Dependencies returns the components that c's constructor takes.
func (c *Component) Dependencies() []*Component {
	var all []*Component
	for _, d := range c.dependencies {
		all = append(all, &Component{Names: []string{d.name}, recipe: d})
	}
	return all
}

// SameProvider reports whether c and other come from one registration.
func (c *Component) SameProvider(other *Component) bool { return c.provider == other.provider }

// ProviderName returns the name of the registration that builds c.
func (c *Component) ProviderName() string { return c.provider.Label() }

// resolve follows ref, and returns its component with any decorators around it.
// typ is the type that ref names, if the caller knows it.
func (r *Resolver) resolve(ref decl.Ref, typ reflect.Type, role Role) *Component {
	asked := request{ref.Use.Value, ref.With, typ}
	t := r.requests[asked]
	if t == nil || ref.Options != nil {
		if t = r.follow(ref, typ, role); t == nil || !r.fits(ref.Use, cmp.Or(t.fake, t.provider).Type, role) {
			return nil
		}
		for _, name := range t.names {
			r.used[name] = true
		}
	}
	rec := r.decorated(t, r.decoratorsOn(t, role.want), func() *recipe {
		if t.recipe != nil {
			return t.recipe
		}
		if t.recipe = r.recipeFor(t); t.recipe == nil {
			return nil
		}
		if typ != nil && t.fake == nil && !t.hasOptions() && t.recipe.Digests != nil {
			r.bare = append(r.bare, t)
		}
		if ref.Options == nil && !t.chosen {
			r.requests[asked] = t
		}
		return t.recipe
	})
	if rec == nil || !r.fits(ref.Use, rec.Type, role) {
		return nil
	}
	return &Component{Names: t.names, recipe: rec}
}

// describe returns t's recipe, still without a call, and its options.
func (r *Resolver) describe(t *trail) (rec *recipe, options reflect.Value) {
	p := cmp.Or(t.fake, t.provider)
	rec = &recipe{Type: p.Type, provider: p, name: cmp.Or(t.owner, p.Label())}
	if t.provider != nil {
		// A fake stands in for the real component's contract too.
		r.declare(rec, t.provider)
		options = r.readOptions(t, rec)
	}
	if t.fake != nil {
		r.declare(rec, t.fake)
	} else if p.Blank {
		r.warnOfBlank(p)
	}
	return rec, options
}

func (r *Resolver) recipeFor(t *trail) *recipe {
	before := r.faults.Added()
	rec, options := r.describe(t)
	p := rec.provider
	c := &call{source: p.source, owner: t.owner, at: t.at, options: rec.Options}
	if t.owner == "" || isDefault(options, t.origin()) {
		rec.name, c.owner = p.Label(), p.source.first().Label()
	}
	written := options
	if t.options != nil {
		written = reflect.Indirect(reflect.ValueOf(t.options)) // a default may be a new pointer each time
	}
	c.key = digest("%p %q %x", c.source, c.owner, t.origin().Digest(written))
	if c = r.complete(c, options); c == nil || r.faults.Added() > before || hasInvalid(t.with) {
		return nil
	}
	rec.take(c, p.output)
	return rec
}

// complete finds c's arguments. A plan has one call for a constructor and its
// options, so the first that is completed stands for all later ones.
func (r *Resolver) complete(c *call, options reflect.Value) *call {
	id := c.key
	if r.calls[id] == nil {
		if !r.findArguments(c, options) {
			return nil
		}
		// A decorator of one of the arguments may have needed this very call.
		r.calls[id] = cmp.Or(r.calls[id], c)
		r.called[c.source] = r.calls[id]
	}
	return r.calls[id]
}

// take makes rec one result of c.
func (rec *recipe) take(c *call, output slot) {
	rec.call, rec.output, rec.Type = c, output, output.typ
	rec.Key = digest("%x %v", c.key, output.path)
	for _, d := range c.dependencies() {
		if d.provider != rec.provider || d.name != rec.name { // not what a decorator wraps
			rec.dependencies = append(slices.Clip(rec.dependencies), d)
		}
	}
}

func (c *call) dependencies() (all []*recipe) {
	for _, arg := range c.args {
		for _, part := range arg.parts {
			all = append(all, part.recipe)
		}
	}
	return all
}

func digest(format string, args ...any) yamldoc.Digest {
	return sha256.Sum256(fmt.Appendf(nil, format, args...))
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

package container

import (
	"cmp"
	"crypto/sha256"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strings"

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

// recipe says how to build one instance. Components that share it share that.
type recipe struct {
	Type     reflect.Type
	Contract pipeline.Contract
	Options  yamldoc.Redacted
	// Digests has a digest for each option that is set, to tell which differ.
	Digests map[string]yamldoc.Digest
	// Key is equal for recipes that would build the same thing, across plans too.
	Key yamldoc.Digest

	provider *Provider
	owner    string
	at       fault.Pos
	args     []argument
}

// argument is a constructor's argument: a dependency, or a value known already.
type argument struct {
	dependency *recipe
	value      reflect.Value
}

// Dependencies returns the components that c's constructor takes.
func (c *Component) Dependencies() []*Component {
	var all []*Component
	for _, arg := range c.args {
		if d := arg.dependency; d != nil {
			all = append(all, &Component{Names: []string{d.owner}, recipe: d})
		}
	}
	return all
}

// SameProvider reports whether c and other come from one registration.
func (c *Component) SameProvider(other *Component) bool { return c.provider == other.provider }

// ProviderName returns the name of the registration that builds c.
func (c *Component) ProviderName() string { return c.provider.Label() }

func (r *Resolver) resolve(ref decl.Ref, typ reflect.Type, role Role) *Component {
	key := request{ref.Use.Value, ref.With, typ}
	if c := r.requests[key]; c != nil && ref.Options == nil {
		if !r.fits(ref.Use, c.Type, role) {
			return nil
		}
		return c
	}
	t := r.follow(ref, typ, role)
	if t == nil || !r.fits(ref.Use, cmp.Or(t.fake, t.provider).Type, role) {
		return nil
	}
	for _, name := range t.names {
		r.used[name] = true
	}
	rec := r.recipeFor(t)
	if rec == nil {
		return nil
	}
	if known := r.components[rec.Key]; known != nil {
		rec = known.recipe
	}
	c := &Component{Names: t.names, recipe: rec}
	r.components[rec.Key] = c
	if ref.Options == nil {
		r.requests[key] = c
	}
	return c
}

func (r *Resolver) recipeFor(t *trail) *recipe {
	p := cmp.Or(t.fake, t.provider)
	rec := &recipe{Type: p.Type, provider: p, owner: cmp.Or(t.owner, p.Label()), at: t.at}
	before := r.faults.Added()
	origin := yamldoc.Origin(t.options != nil)
	var options reflect.Value
	if t.provider != nil {
		// A fake stands in for the real component's contract too.
		rec.Contract = r.contractOf(t.provider)
		options = r.decodeOptions(t, r.optionsType(t.provider, t.hasOptions()))
	}
	if options.IsValid() && r.faults.Added() == before && !hasInvalid(t.with) {
		rec.describe(options, t.with, origin)
		if t.fake == nil {
			r.validate(rec, options)
		}
	}
	if t.fake != nil {
		rec.Contract = Merge(rec.Contract, r.contractOf(t.fake))
	} else if !r.resolveArguments(rec, options) {
		return nil
	}
	if r.faults.Added() > before || hasInvalid(t.with) {
		return nil
	}
	if len(rec.Digests) == 0 {
		rec.owner = p.Label()
	}
	h := sha256.New()
	_, _ = fmt.Fprintf(h, "%p %q %x", p, rec.owner, origin.Digest(options))
	for _, arg := range rec.args {
		if arg.dependency != nil {
			_, _ = h.Write(arg.dependency.Key[:])
		}
	}
	h.Sum(rec.Key[:0])
	return rec
}

func hasInvalid(n *yamldoc.Node) bool {
	return n != nil && (n.Kind == yamldoc.Invalid || slices.ContainsFunc(n.Items, hasInvalid))
}

func (r *Resolver) resolveArguments(rec *recipe, options reflect.Value) bool {
	p := rec.provider
	if i := slices.Index(r.stack, p); i >= 0 {
		r.reportCycle(r.stack[i:])
		return false
	}
	r.stack = append(r.stack, p)
	defer func() { r.stack = r.stack[:len(r.stack)-1] }()

	var injected []*Component
	for _, name := range p.Inject {
		injected = append(injected, r.ByName(decl.Ref{Use: decl.Text{Value: name, At: p.At}}, Role{Name: "dependency"}))
	}
	if slices.Contains(injected, nil) {
		return false
	}
	ok := true
	for _, in := range p.parameters() {
		var arg argument
		i := slices.IndexFunc(injected, func(c *Component) bool { return c.Type.AssignableTo(in) })
		switch {
		case i >= 0:
			arg.dependency = injected[i].recipe
			injected = slices.Delete(injected, i, i+1)
		case options.IsValid() && in == options.Type():
			arg.value = options
		case in == r.nameType:
			arg.value = reflect.ValueOf(rec.owner).Convert(in)
		default:
			if c := r.ByType(in, p.At, fmt.Sprintf("%q", p.Label())); c != nil {
				arg.dependency = c.recipe
			} else {
				ok = false
			}
		}
		rec.args = append(rec.args, arg)
	}
	for _, c := range injected {
		r.faults.Addf(p.At, "%q has no parameter left for %q, which is a %s", p.Label(), c.Names[0], c.Type)
	}
	return ok && len(injected) == 0
}

// reportCycle starts from the same member wherever the cycle was entered.
func (r *Resolver) reportCycle(cycle []*Provider) {
	first := slices.Index(cycle, slices.MinFunc(cycle, func(a, b *Provider) int { return cmp.Compare(a.Label(), b.Label()) }))
	var path []string
	for _, p := range slices.Concat(cycle[first:], cycle[:first+1]) {
		path = append(path, p.Label())
	}
	r.faults.Addf(cycle[first].At, "these constructors need each other: %s", strings.Join(path, " → "))
}

// parameters returns what p's constructor must be given.
func (p *Provider) parameters() []reflect.Type {
	if !p.fn.IsValid() {
		return nil
	}
	ins := slices.Collect(p.fn.Type().Ins())
	if p.fn.Type().IsVariadic() {
		return ins[:len(ins)-1]
	}
	return ins
}

func (r *Resolver) contractOf(p *Provider) (contract pipeline.Contract) {
	if p.Contract != nil {
		contract = *p.Contract
	}
	sample := p.value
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
	return Merge(contract, ContractOf(sample.Interface()))
}

// ContractOf returns what v declares, if anything.
func ContractOf(v any) pipeline.Contract {
	if d, ok := v.(pipeline.Declarer); ok {
		return Merge(d.Contract(), pipeline.Contract{}) // which drops nil keys
	}
	return pipeline.Contract{}
}

// Merge adds up two contracts.
func Merge(a, b pipeline.Contract) pipeline.Contract {
	sum := pipeline.Contract{
		Provides: union(a.Provides, b.Provides),
		Requires: union(a.Requires, b.Requires),
		Before:   union(a.Before, b.Before),
		After:    union(a.After, b.After),
	}
	if len(a.BetterAfter)+len(b.BetterAfter) > 0 {
		sum.BetterAfter = map[string]string{}
		maps.Copy(sum.BetterAfter, a.BetterAfter)
		maps.Copy(sum.BetterAfter, b.BetterAfter)
	}
	return sum
}

func union[S ~[]E, E comparable](a, b S) (all S) {
	var zero E
	for _, e := range slices.Concat(a, b) {
		if e != zero && !slices.Contains(all, e) {
			all = append(all, e)
		}
	}
	return all
}

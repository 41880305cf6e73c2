package container

import (
	"cmp"
	"maps"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"github.com/shallot/shallot/internal/fault"
	"github.com/shallot/shallot/internal/startup/decl"
)

// argument is what one input gets: a value known already, a dependency, or the
// members of a group. With none of these it stays zero.
type argument struct {
	input slot
	value reflect.Value
	parts []part
}

type part struct {
	*recipe
	flatten bool // it is a slice, whose items join the group
}

// findArguments resolves the inputs of a constructor.
func (r *Resolver) findArguments(c *call, options reflect.Value) bool {
	if r.broken[c.source] {
		return false
	}
	if i := slices.Index(r.stack, c.source); i >= 0 {
		r.reportCycle(r.stack[i:])
		return false
	}
	r.stack = append(r.stack, c.source)
	defer func() { r.stack = r.stack[:len(r.stack)-1] }()

	p := c.source.first()
	injected, ok := r.injected(p)
	who := strconv.Quote(p.Label())
	ok = ok && c.fill(func(in slot) (arg argument, found bool) {
		i := slices.IndexFunc(injected, func(c *Component) bool { return c.Type.AssignableTo(in.typ) })
		switch {
		case in.key() != key{typ: in.typ}:
			return r.supply(in, c.source, who)
		case i >= 0:
			arg.parts = []part{{recipe: injected[i].recipe}}
			injected = slices.Delete(injected, i, i+1)
		case options.IsValid() && in.typ == options.Type():
			arg.value = options
		case in.typ == r.nameType:
			arg.value = reflect.ValueOf(c.owner).Convert(in.typ)
		default:
			return r.supply(in, c.source, who)
		}
		return arg, true
	})
	for _, c := range injected {
		r.faults.Addf(p.At, "%q has no parameter left for %q, which is a %s", p.Label(), c.Names[0], c.Type)
	}
	r.broken[c.source] = !ok || len(injected) > 0
	return !r.broken[c.source]
}

// injected resolves the names that di.Inject gave to p.
func (r *Resolver) injected(p *Provider) (components []*Component, ok bool) {
	if !p.source.fn.IsValid() {
		return nil, true
	}
	takes := func(t reflect.Type) bool {
		return slices.ContainsFunc(p.source.inputs, func(in slot) bool { return t.AssignableTo(in.typ) })
	}
	for _, name := range p.Inject {
		components = append(components, r.ByName(decl.Ref{Use: decl.Text{Value: name, At: p.At}}, Role{Name: "dependency", prefers: takes}))
	}
	if slices.Contains(components, nil) {
		return nil, false
	}
	return components, true
}

// fill gives c an argument for each input. It adds them to c's key, so that a
// change in any rebuilds c.
func (c *call) fill(find func(slot) (argument, bool)) bool {
	ok := true
	for _, in := range c.source.inputs {
		arg, found := find(in)
		arg.input, ok = in, ok && found
		c.args = append(c.args, arg)
		for _, part := range arg.parts {
			c.key = digest("%x %v %x", c.key, in.path, part.Key)
		}
	}
	return ok
}

// supply returns the container's argument for in.
func (r *Resolver) supply(in slot, to *source, who string) (arg argument, ok bool) {
	k, at := in.key(), to.first().At
	switch {
	case k.group != "":
		arg.parts, ok = r.group(in, to, who)
		return arg, ok
	case in.optional() && !r.has(k):
		r.warnOfNearOptional(k, at, who)
		return arg, true
	}
	return r.single(in, at, who, func() *recipe {
		if c := r.byKey(k, at, who); c != nil {
			return c.recipe
		}
		return nil
	})
}

// single returns the argument that find resolves. As in dig, an optional one stays
// zero if its constructor lacks something, unless it is decorated. Any other
// mistake counts.
func (r *Resolver) single(in slot, at fault.Pos, who string, find func() *recipe) (arg argument, ok bool) {
	var rec *recipe
	var lack string
	if in.optional() && r.decoratorOf(in.key()) == nil {
		rec, lack = r.try(find)
	} else {
		rec = find()
	}
	if rec != nil {
		arg.parts = []part{{recipe: rec}}
	} else if lack != "" {
		r.faults.Warnf(at, "%s goes without %s, which is optional, since %s", who, in.key(), lack)
	}
	return arg, rec != nil || lack != ""
}

func (r *Resolver) byKey(k key, at fault.Pos, who string) *Component {
	if k.name == "" {
		return r.ByType(k.typ, at, who)
	}
	if !r.Knows(k.name) {
		r.missing++
		r.faults.Addf(at, "%s needs %s, which nothing provides%s", who, k, fault.Suggest(k.name, r.Names(assignableTo(k.typ))))
		return nil
	}
	if !r.has(k) { // and what else has the name must not be resolved in its place
		r.missing++
		r.faults.Addf(at, "%s needs %s, but %q is a %s", who, k, k.name, r.named[k.name][0].Type)
		return nil
	}
	c := r.ByName(decl.Ref{Use: decl.Text{Value: k.name, At: at}}, Role{Name: "dependency", want: k.typ})
	if c != nil && !c.Type.AssignableTo(k.typ) {
		r.missing++
		r.faults.Addf(at, "%s needs %s, but %q is a %s", who, k, k.name, c.Type)
		return nil
	}
	return c
}

func assignableTo(to reflect.Type) func(reflect.Type) bool {
	return func(t reflect.Type) bool { return t.AssignableTo(to) }
}

// try calls find. If that fails only because something is missing, it says what,
// and forgets the calls that it met, since a soft group would take them as needed.
func (r *Resolver) try(find func() *recipe) (rec *recipe, lack string) {
	faults, missing, broken := r.faults, r.missing, maps.Clone(r.broken)
	requests, calls, called := maps.Clone(r.requests), maps.Clone(r.calls), maps.Clone(r.called)
	trial := new(fault.List)
	r.faults = trial
	rec = find()
	lacks := rec == nil && trial.Added() > 0 && trial.Added() <= r.missing-missing
	if r.faults, r.missing = faults, missing; !lacks {
		faults.Merge(trial)
		return rec, ""
	}
	r.broken, r.requests, r.calls, r.called = broken, requests, calls, called
	return nil, trial.Lines()[0]
}

// has reports whether k stands for one thing.
func (r *Resolver) has(k key) bool {
	_, bound := r.bindingOf(cmp.Or(k.name, TypeName(k.typ)), k.typ)
	if k.name == "" {
		return bound || r.fakeOf(TypeName(k.typ), k.typ) != nil || r.onlyProvider(k.typ) != nil
	}
	if named := r.named[k.name]; named != nil && !bound && r.fakes[k.name] == nil {
		return slices.ContainsFunc(named, func(p *Provider) bool { return p.Type.AssignableTo(k.typ) })
	}
	return r.Knows(k.name)
}

// reportCycle starts from the same member wherever the cycle was entered.
func (r *Resolver) reportCycle(cycle []*source) {
	first := slices.Index(cycle, slices.MinFunc(cycle, func(a, b *source) int { return cmp.Compare(a.first().Label(), b.first().Label()) }))
	var path []string
	for _, s := range slices.Concat(cycle[first:], cycle[:first+1]) {
		path = append(path, s.first().Label())
	}
	r.faults.Addf(cycle[first].first().At, "these constructors need each other: %s", strings.Join(path, " → "))
}

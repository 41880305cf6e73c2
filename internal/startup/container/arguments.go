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
	ok = ok && r.fill(c, strconv.Quote(p.Label()), func(in slot) (arg argument, known bool) {
		i := slices.IndexFunc(injected, func(c *Component) bool { return c.Type.AssignableTo(in.typ) })
		switch {
		case in.key() != key{typ: in.typ}:
			return arg, false
		case i >= 0:
			arg.parts = []part{{recipe: injected[i].recipe}}
			injected = slices.Delete(injected, i, i+1)
		case options.IsValid() && in.typ == options.Type():
			arg.value = options
		case in.typ == r.nameType:
			arg.value = reflect.ValueOf(c.owner).Convert(in.typ)
		default:
			return arg, false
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

// fill gives c an argument for each input: the one that given knows, or else the
// container's. It adds them to c's key, so that a change in any rebuilds c.
func (r *Resolver) fill(c *call, who string, given func(slot) (argument, bool)) bool {
	ok := true
	for _, in := range c.source.inputs {
		arg, found := given(in)
		if !found {
			arg.parts, found = r.supply(in, c.source, who)
		}
		arg.input, ok = in, ok && found
		c.args = append(c.args, arg)
		for _, part := range arg.parts {
			c.key = digest("%x %v %x", c.key, in.path, part.Key)
		}
	}
	return ok
}

func (r *Resolver) supply(in slot, to *source, who string) (parts []part, ok bool) {
	k, at := in.key(), to.first().At
	var c *Component
	switch {
	case k.group != "":
		return r.group(in, to, who)
	case in.optional():
		c, ok = r.optional(k, at, who)
	default:
		c = r.byKey(k, at, who)
	}
	if c == nil {
		return nil, ok
	}
	return []part{{recipe: c.recipe}}, true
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

// optional is byKey for an input that may stay zero. As in dig, it also does
// when its constructor lacks something in turn. Any other mistake counts.
func (r *Resolver) optional(k key, at fault.Pos, who string) (c *Component, ok bool) {
	if !r.has(k) {
		r.warnOfNearOptional(k, at, who)
		return nil, true
	}
	faults, missing, broken := r.faults, r.missing, maps.Clone(r.broken)
	trial := new(fault.List)
	r.faults = trial
	c = r.byKey(k, at, who)
	r.faults = faults
	if c != nil || trial.Added() == 0 || trial.Added() > r.missing-missing {
		faults.Merge(trial)
		r.missing = missing
		return c, c != nil
	}
	r.missing, r.broken = missing, broken
	faults.Warnf(at, "%s goes without %s, which is optional, since %s", who, k, trial.Lines()[0])
	return nil, true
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

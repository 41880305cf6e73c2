package container

import (
	"reflect"
	"slices"

	"github.com/shallot/shallot/internal/fault"
)

// Decorate adds a function whose results replace the values of their keys.
func (r *Registry) Decorate(at fault.Pos, fn any) {
	r.mu.Lock()
	defer r.mu.Unlock()
	p, v := &Provider{At: at}, reflect.ValueOf(fn)
	if v.Kind() != reflect.Func || v.IsNil() {
		r.faults.Addf(at, "Decorate takes a function that isn't nil, but this is a %T", fn)
		return
	}
	if !p.initFunc("decorator", v, &r.faults) {
		return
	}
	all := slices.Clip(r.decorators)
	for _, d := range p.source.results {
		if members := d.memberships(); members != nil && (d.Type.Kind() != reflect.Slice || members[0].flatten) {
			r.faults.Addf(at, "a decorator returns the whole group %q, as a slice without flatten", members[0].group)
			return
		}
		k := d.output.key()
		if i := slices.IndexFunc(all, func(old *Provider) bool { return old.output.key() == k }); i >= 0 {
			r.faults.Addf(at, "%s is already decorated at %s: do both in one decorator", k, all[i].At)
			return
		}
		all = append(all, d)
	}
	p.source.decorates, r.decorators = true, all
}

// decoration returns the supply in which d decorates parts. A decorator runs once
// for each set of values that it wraps, so again for an instance with other options.
func (r *Resolver) decoration(d *Provider, parts []part) *supply {
	c := &call{source: d.source, owner: d.source.first().Label(), at: d.At, id: digest("%p", d.source)}
	wrapped := map[*Provider][]part{d: parts}
	for _, result := range d.source.results {
		if k := result.output.key(); result != d && (k.group != "" || r.has(k)) {
			wrapped[result] = r.partsOf(k, d.At, c.who())
		}
		for _, p := range wrapped[result] {
			c.id = digest("%x %v %x %v", c.id, result.output.path, p.call.id, p.output.path)
		}
	}
	if c = r.intern(c); c.given != nil {
		return c.given[d.output.key()]
	}
	c.given = map[key]*supply{}
	for _, result := range d.source.results {
		k, inner := result.output.key(), &recipe{provider: result, name: result.Label()}
		if k.group == "" {
			if wrapped[result] == nil {
				continue
			}
			inner = wrapped[result][0].recipe
		}
		s := newSupply(k.group != "", wrapped[result]...)
		s.decorated, c.given[k] = r.around(inner, result, c, s), s
		c.outlets = append(c.outlets, outlet{s, part{recipe: s.decorated, flatten: s.group}})
	}
	return c.given[d.output.key()]
}

// around returns inner as c, a call of d, leaves it in s.
func (r *Resolver) around(inner *recipe, d *Provider, c *call, s *supply) *recipe {
	rec := new(*inner) // with its contract, and its options to show
	r.declare(rec, d)
	rec.Type, rec.call, rec.output, rec.supply = d.Type, c, d.output, s
	return rec
}

func (rec *recipe) isDecorated() bool { return rec.call.source.decorates }

// decorated returns t's recipe inside its decorators.
func (r *Resolver) decorated(t *trail, role Role) *recipe {
	rec, all := t.recipe, r.decoratorsOn(t, role.want)
	if i := slices.Index(all, role.beneath); i >= 0 {
		all = all[:i]
	}
	for i, d := range all {
		// A function that wraps the value under two keys takes it as it was under both.
		sameFunction := func(other *Provider) bool { return other != nil && other.source == d.source }
		if !sameFunction(role.beneath) && !slices.ContainsFunc(all[i+1:], sameFunction) {
			s := r.decoration(d, []part{{recipe: rec}})
			rec = r.around(rec, d, s.decorated.call, s)
		}
	}
	return rec
}

// decoratorsOn returns the decorators of the types and names on a trail, from its
// end to its start. want is the type that was asked for, or nil.
func (r *Resolver) decoratorsOn(t *trail, want reflect.Type) (all []*Provider) {
	if len(r.decorators) == 0 {
		return nil
	}
	var keys []key
	if p := t.provider; p != nil && r.onlyProvider(p.Type) == p {
		keys = append(keys, key{typ: p.Type})
	}
	typ := t.recipe.Type
	for i, name := range slices.Backward(t.names) {
		keys = append(keys, key{typ: typ, name: name}, key{typ: want, name: name}, key{typ: t.types[i]})
		if t.types[i] == nil {
			keys = append(keys, key{typ: r.boundType[name]})
		}
	}
	for _, k := range keys {
		if d := r.decorators[k]; d != nil && !slices.Contains(all, d) && typ.AssignableTo(k.typ) {
			all, typ = append(all, d), d.Type
		}
		if t.types[0] != nil && k == (key{typ: t.types[0]}) {
			break // as in dig, a name's decorator isn't for those who ask by type
		}
	}
	return all
}

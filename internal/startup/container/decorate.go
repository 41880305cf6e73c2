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
	for _, d := range p.source.providers {
		if members := d.Memberships(); members != nil && (d.Type.Kind() != reflect.Slice || members[0].flatten) {
			r.faults.Addf(at, "a decorator returns the whole group %q, as a slice without flatten", members[0].Group)
			return
		}
		k := d.slot.Key()
		if i := slices.IndexFunc(all, func(old *Provider) bool { return old.slot.Key() == k }); i >= 0 {
			r.faults.Addf(at, "%s is already decorated at %s: do both in one decorator", k, all[i].At)
			return
		}
		all = append(all, d)
	}
	p.source.decorates, r.decorators = true, all
}

// decoration returns the node in which d decorates parts. A decorator runs once
// for each set of values that it wraps, so again for an instance with other options.
func (r *Resolver) decoration(d *Provider, parts []part) *node {
	c := &call{source: d.source, owner: d.source.first().Label(), at: d.At, id: digest("%p", d.source)}
	wrapped := map[*Provider][]part{d: parts}
	for _, provider := range d.source.providers {
		if k := provider.slot.Key(); provider != d && (k.Group != "" || r.Has(k)) {
			wrapped[provider] = r.partsOf(k, d.At, c.who())
		}
		for _, p := range wrapped[provider] {
			c.id = digest("%x %v %x %v", c.id, provider.slot.path, p.call.id, p.slot.path)
		}
	}
	if c = r.intern(c); c.given != nil {
		return c.given[d.slot.Key()]
	}
	c.given = map[Key]*node{}
	for _, provider := range d.source.providers {
		k, inner := provider.slot.Key(), &result{provider: provider, name: provider.Label()}
		if k.Group == "" {
			if wrapped[provider] == nil {
				continue
			}
			inner = wrapped[provider][0].result
		}
		n := newNode(k.Group != "", wrapped[provider]...)
		n.decorated, c.given[k] = r.around(inner, provider, c, n), n
		c.edges = append(c.edges, edge{n, part{result: n.decorated, flatten: n.group}})
	}
	return c.given[d.slot.Key()]
}

// around returns inner as c, a call of d, leaves it in n.
func (r *Resolver) around(inner *result, d *Provider, c *call, n *node) *result {
	res := new(*inner) // with its contract, and its options to show
	r.declare(res, d)
	res.Type, res.call, res.slot, res.node = d.Type, c, d.slot, n
	return res
}

func (res *result) isDecorated() bool { return res.call.source.decorates }

// decorated returns l's result inside its decorators.
func (r *Resolver) decorated(l *lookup, role Role) *result {
	res, all := l.result, r.decoratorsOn(l, role.want)
	if i := slices.Index(all, role.beneath); i >= 0 {
		all = all[:i]
	}
	for i, d := range all {
		// A function that wraps the value under two keys takes it as it was under both.
		sameFunction := func(other *Provider) bool { return other != nil && other.source == d.source }
		if !sameFunction(role.beneath) && !slices.ContainsFunc(all[i+1:], sameFunction) {
			n := r.decoration(d, []part{{result: res}})
			res = r.around(res, d, n.decorated.call, n)
		}
	}
	return res
}

// decoratorsOn returns the decorators of the types and names on a lookup, from its
// end to its start. want is the type that was asked for, or nil.
func (r *Resolver) decoratorsOn(l *lookup, want reflect.Type) (all []*Provider) {
	if len(r.decorators) == 0 {
		return nil
	}
	var keys []Key
	if p := l.Provider; p != nil && r.OnlyProvider(p.Type) == p {
		keys = append(keys, Key{Type: p.Type})
	}
	typ := l.result.Type
	for i, name := range slices.Backward(l.names) {
		keys = append(keys, Key{Type: typ, Name: name}, Key{Type: want, Name: name}, Key{Type: l.types[i]})
		if l.types[i] == nil {
			keys = append(keys, Key{Type: r.boundType[name]})
		}
	}
	for _, k := range keys {
		if d := r.decorators[k]; d != nil && !slices.Contains(all, d) && typ.AssignableTo(k.Type) {
			all, typ = append(all, d), d.Type
		}
		if l.types[0] != nil && k == (Key{Type: l.types[0]}) {
			break // as in dig, a name's decorator isn't for those who ask by type
		}
	}
	return all
}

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
	for _, d := range p.source.results {
		if members := d.memberships(); members != nil && (d.Type.Kind() != reflect.Slice || members[0].flatten) {
			r.faults.Addf(at, "a decorator returns the whole group %q, as a slice without flatten", members[0].group)
			return
		}
		k := d.output.key()
		if i := slices.IndexFunc(r.decorators, func(old *Provider) bool { return old.output.key() == k }); i >= 0 {
			r.faults.Addf(at, "%s is already decorated at %s: do both in one decorator", k, r.decorators[i].At)
			return
		}
	}
	p.source.decorates = true
	r.decorators = append(r.decorators, p.source.results...)
}

// decoratorOf returns nil while k's decorator is itself being resolved, so that
// it, and all that it needs, get the value as it was.
func (r *Resolver) decoratorOf(k key) *Provider {
	if d := r.decorators[k]; d != nil && !r.decorating[d.source] {
		return d
	}
	return nil
}

// decorated wraps t's recipe in the decorators of the types and names on the
// trail, from its end to its start. want is the type that was asked for, or nil.
func (r *Resolver) decorated(t *trail, want reflect.Type) *recipe {
	rec := t.recipe
	if len(r.decorators) == 0 {
		return rec
	}
	var keys []key
	if p := t.provider; p != nil && r.onlyProvider(p.Type) == p {
		keys = append(keys, key{typ: p.Type})
	}
	for i, name := range slices.Backward(t.names) {
		keys = append(keys, key{typ: rec.Type, name: name}, key{typ: want, name: name}, key{typ: t.types[i]})
		if t.types[i] == nil {
			keys = append(keys, key{typ: r.boundType[name]})
		}
	}
	for i, k := range keys {
		if d := r.decoratorOf(k); d != nil && rec != nil && slices.Index(keys, k) == i && rec.Type.AssignableTo(k.typ) {
			rec = r.decorate(d, rec)
		}
	}
	return rec
}

// decorate returns the recipe of d around inner, which is nil for a group.
func (r *Resolver) decorate(d *Provider, inner *recipe) *recipe {
	// What is being resolved may be needed again, undecorated, which is no cycle.
	outer := r.stack
	r.stack, r.decorating[d.source] = nil, true
	defer func() { r.stack, r.decorating[d.source] = outer, false }()

	c := &call{source: d.source, owner: d.source.first().Label(), at: d.At, key: digest("%p", d.source)}
	if !r.fill(c, "the decorator of "+d.output.key().String(), func(in slot) (argument, bool) {
		if inner == nil || in.key() != d.output.key() {
			return argument{}, false
		}
		return argument{parts: []part{{recipe: inner}}}, true
	}) {
		return nil
	}
	r.called[d.source] = c
	rec := &recipe{provider: d, name: d.Label()}
	if inner != nil {
		rec = new(*inner) // with its contract, and its options to show
	}
	r.declare(rec, d)
	rec.take(c, d.output)
	return rec
}

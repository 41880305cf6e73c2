package container

import (
	"cmp"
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

// decoratorOf returns nil while k's decorator is itself being resolved, so that
// it, and all that it needs, get the value as it was.
func (r *Resolver) decoratorOf(k key) *Provider {
	if d := r.decorators[k]; d != nil && !r.decorating[d.source] {
		return d
	}
	return nil
}

// decoratorsOn returns the decorators of the types and names on the trail, from
// its end to its start. want is the type that was asked for, or nil.
func (r *Resolver) decoratorsOn(t *trail, want reflect.Type) (all []*Provider) {
	if len(r.decorators) == 0 {
		return nil
	}
	typ := cmp.Or(t.fake, t.provider).Type
	var keys []key
	if p := t.provider; p != nil && r.onlyProvider(p.Type) == p {
		keys = append(keys, key{typ: p.Type})
	}
	for i, name := range slices.Backward(t.names) {
		keys = append(keys, key{typ: typ, name: name}, key{typ: want, name: name}, key{typ: t.types[i]})
		if t.types[i] == nil {
			keys = append(keys, key{typ: r.boundType[name]})
		}
	}
	for i, k := range keys {
		if d := r.decoratorOf(k); d != nil && slices.Index(keys, k) == i && typ.AssignableTo(k.typ) {
			all, typ = append(all, d), d.Type
		}
	}
	return all
}

// decorated returns t's recipe inside decorators, of which the last is outermost.
// plain is called only if they take its value: what they replace needs nothing.
func (r *Resolver) decorated(t *trail, decorators []*Provider, plain func() *recipe) *recipe {
	if len(decorators) == 0 {
		return plain()
	}
	d, others := decorators[len(decorators)-1], decorators[:len(decorators)-1]
	var inner *recipe
	c := r.callDecorator(d, !t.hasOptions(), func() *recipe {
		inner = r.decorated(t, others, plain)
		return inner
	})
	if c == nil {
		return nil
	}
	if inner == nil {
		inner, _ = r.describe(t)
	}
	rec := new(*inner) // with its contract, and its options to show
	r.declare(rec, d)
	rec.take(c, d.output)
	return rec
}

// callDecorator returns the call of d around inner, which is nil for a group. A
// shared call stands for later ones around the same value, which might otherwise
// get other arguments, depending on which decorators are being resolved by then.
func (r *Resolver) callDecorator(d *Provider, shared bool, inner func() *recipe) *call {
	// What is being resolved may be needed again, undecorated, which is no cycle.
	outer, decorating := r.stack, r.decorating[d.source] // one function may wrap both a type and a name
	r.stack, r.decorating[d.source] = nil, true
	defer func() { r.stack, r.decorating[d.source] = outer, decorating }()

	k, id := d.output.key(), digest("%p", d.source)
	if c := r.calls[id]; c != nil && (inner == nil || c.wraps(k, inner)) {
		return c
	}
	c := &call{source: d.source, owner: d.source.first().Label(), at: d.At, key: id}
	who := "the decorator of " + k.String()
	if !c.fill(func(in slot) (argument, bool) {
		if inner != nil && in.key() == k {
			return r.single(in, d.At, who, inner)
		}
		return r.supply(in, d.source, who)
	}) {
		return nil
	}
	if r.called[d.source] = c; shared && r.calls[id] == nil {
		r.calls[id] = c
	}
	return c
}

// wraps reports whether c, if it has a value for k, has that of inner.
func (c *call) wraps(k key, inner func() *recipe) bool {
	for _, arg := range c.args {
		if arg.input.key() == k && len(arg.parts) > 0 {
			rec := inner()
			return rec != nil && rec.Key == arg.parts[0].Key
		}
	}
	return true
}

package container

import (
	"reflect"
	"slices"
	"strings"
)

// member is a provider's place in a group.
type member struct {
	*Provider
	group   string
	flatten bool
}

func (p *Provider) memberships() (all []member) {
	for _, text := range p.Groups {
		group, flags, _ := strings.Cut(text, ",")
		if m := (member{p, group, flags != ""}); !slices.Contains(all, m) {
			all = append(all, m)
		}
	}
	return all
}

func (m member) item() reflect.Type {
	if m.flatten {
		return m.Type.Elem()
	}
	return m.Type
}

// joins reports whether m belongs in a slice of t. A dig.Out's field states the
// type that it is for. With di.Group, any interface that it implements will do.
func (m member) joins(t reflect.Type) bool {
	return m.item() == t || !m.tagged() && m.item().AssignableTo(t)
}

// group resolves the members that in asks for, in the order of registration.
func (r *Resolver) group(in slot, to *source, who string) (parts []part, ok bool) {
	k := in.key()
	if d := r.decoratorOf(k); d != nil {
		c := r.callDecorator(d, true, nil)
		if c == nil {
			return nil, false
		}
		rec := &recipe{provider: d, name: d.Label()}
		r.declare(rec, d)
		rec.take(c, d.output)
		return []part{{rec, true}}, true
	}
	ok = true
	for _, m := range r.groups[k.group] {
		if !m.joins(k.typ) || !r.stands(m.Provider) || in.soft() && !r.calledBefore(m.source, to) {
			continue
		}
		if rec := r.memberRecipe(m, in, who); rec != nil {
			parts = append(parts, part{rec, m.flatten})
		} else {
			ok = false
		}
	}
	return parts, ok
}

func (r *Resolver) memberRecipe(m member, in slot, who string) *recipe {
	if m.Name == "" {
		return r.recipeFor(&trail{names: []string{m.Label()}, provider: m.Provider, at: m.At})
	}
	// By its name, so that what is bound to that or replaces it joins the group.
	k := key{typ: in.typ.Elem(), name: m.Name}
	if m.flatten || len(r.named[m.Name]) > 1 {
		k.typ = m.Type
	}
	if c := r.byKey(k, m.At, who); c != nil {
		return c.recipe
	}
	return nil
}

// calledBefore reports whether something other than a soft group of consumer has
// needed s. The answer stays as it was when consumer was first resolved.
func (r *Resolver) calledBefore(s, consumer *source) bool {
	if c := r.called[consumer]; c != nil {
		return slices.ContainsFunc(c.dependencies(), func(d *recipe) bool { return d.provider.source == s })
	}
	return r.called[s] != nil
}

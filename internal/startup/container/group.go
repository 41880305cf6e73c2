package container

import (
	"reflect"
	"slices"
	"strings"
)

// Member is a provider's place in a group.
type Member struct {
	*Provider
	Group   string
	flatten bool
}

// Memberships returns p's place in each of its groups.
func (p *Provider) Memberships() (all []Member) {
	for _, text := range p.Groups {
		group, flags, _ := strings.Cut(text, ",")
		if m := (Member{p, group, flags != ""}); !slices.Contains(all, m) {
			all = append(all, m)
		}
	}
	return all
}

// Item returns the type of what m adds to its group.
func (m Member) Item() reflect.Type {
	if m.flatten {
		return m.Type.Elem()
	}
	return m.Type
}

// Joins reports whether m belongs in a slice of t. A dig.Out's field states the
// type that it is for. With di.Group, any interface that it implements will do.
func (m Member) Joins(t reflect.Type) bool {
	return m.Item() == t || !m.Tagged() && m.Item().AssignableTo(t)
}

// members resolves a group, in the order of registration.
func (r *Resolver) members(group Key, who string) (parts []part) {
	for _, m := range r.groups[group.Group] {
		if !m.Joins(group.Type) || !r.stands(m.Provider) {
			continue
		}
		var res *result
		if m.Name == "" {
			res = r.resultFor(lookupOf(m.Provider))
		} else {
			// By its name, so that what is bound to that or replaces it joins the group.
			k := Key{Type: group.Type, Name: m.Name}
			if m.flatten || len(r.named[m.Name]) > 1 {
				k.Type = m.Type
			}
			_, res = r.byKey(k, m.At, who, r.decorators[group])
		}
		if res != nil {
			parts = append(parts, part{res, len(parts), m.flatten})
		}
	}
	return parts
}

package container

import (
	"reflect"
	"slices"
	"strings"

	"github.com/shallot/shallot/internal/startup/container/options"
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

// members resolves a group, in the order of registration.
func (r *Resolver) members(group key, who string) (parts []part) {
	for _, m := range r.groups[group.group] {
		if !m.joins(group.typ) || !r.stands(m.Provider) {
			continue
		}
		var res *result
		if m.Name == "" {
			res = r.resultFor(&lookup{names: []string{m.Label()}, provider: m.Provider, Given: options.Given{At: m.At}})
		} else {
			// By its name, so that what is bound to that or replaces it joins the group.
			k := key{typ: group.typ, name: m.Name}
			if m.flatten || len(r.named[m.Name]) > 1 {
				k.typ = m.Type
			}
			_, res = r.byKey(k, m.At, who, r.decorators[group])
		}
		if res != nil {
			parts = append(parts, part{res, len(parts), m.flatten})
		}
	}
	return parts
}

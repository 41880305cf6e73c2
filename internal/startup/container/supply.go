package container

import (
	"cmp"
	"reflect"
	"slices"

	"github.com/shallot/shallot/internal/fault"
	"github.com/shallot/shallot/internal/startup/decl"
)

// supply is one value in dig's graph, or one group: what a key stands for in a
// plan, or one result of a call.
type supply struct {
	group     bool
	parts     []part  // one, or a group's members. After a mistake there may be none.
	decorated *recipe // the result of its decorator, if it has one
}

type part struct {
	*recipe
	rank    int  // its place in a group
	flatten bool // it is a slice, whose items join the group
}

// newSupply leads parts into a supply. One that is decorated comes by way of its own.
func newSupply(group bool, parts ...part) *supply {
	s := &supply{group: group, parts: parts}
	for _, p := range parts {
		if !p.isDecorated() {
			p.call.outlets = append(p.call.outlets, outlet{s, p})
		}
	}
	return s
}

// sources returns the results of constructors and decorators behind s, which may be nil.
func (s *supply) sources() (all []*recipe) {
	if s == nil {
		return nil
	}
	for _, p := range s.parts {
		if p.isDecorated() {
			all = append(all, p.supply.sources()...)
		} else {
			all = append(all, p.recipe)
		}
	}
	if s.decorated != nil {
		all = append(all, s.decorated)
	}
	return all
}

// supplyOf returns what k stands for, or nil if that is nothing. who is the first to ask.
func (r *Resolver) supplyOf(k key, at fault.Pos, who string) *supply {
	if s := r.supplies[k]; s != nil || k.group == "" && !r.has(k) {
		return s
	}
	switch parts, d := r.partsOf(k, at, who), r.decorators[k]; {
	case d != nil && (parts != nil || k.group != ""):
		r.supplies[k] = r.decoration(d, parts)
	case parts != nil && k.group == "":
		r.supplies[k] = parts[0].supply
	default:
		r.supplies[k] = newSupply(k.group != "", parts...)
	}
	return r.supplies[k]
}

// partsOf returns the value of k, or its members, as its decorator would get them.
func (r *Resolver) partsOf(k key, at fault.Pos, who string) []part {
	if parts, known := r.parts[k]; known {
		return parts
	}
	if r.parts[k] = nil; k.group != "" { // which stands if a decorator on the way asks again
		r.parts[k] = r.members(k, who)
	} else if _, rec := r.byKey(k, at, who, r.decorators[k]); rec != nil {
		r.parts[k] = []part{{recipe: rec}}
	}
	return r.parts[k]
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

// byKey resolves a type or a name that the plan has, short of the decorator beneath, if any.
func (r *Resolver) byKey(k key, at fault.Pos, who string, beneath *Provider) (names []string, rec *recipe) {
	name, typ := k.name, reflect.Type(nil)
	if name == "" {
		name, typ = TypeName(k.typ), k.typ
	}
	names, rec = r.resolve(decl.Ref{Use: decl.Text{Value: name, At: at}}, typ, Role{Name: "dependency", want: k.typ, beneath: beneath})
	switch target, bound := r.bindingOf(name, typ); {
	case rec == nil || rec.Type.AssignableTo(k.typ):
		return names, rec
	case k.name != "":
		r.faults.Addf(at, "%s needs %s, but %q is a %s", who, k, k.name, rec.Type)
	default:
		if bound {
			at = target.Use.At
		}
		r.faults.Addf(at, "%s needs %s, but that is bound to %q, which is a %s", who, k, names[len(names)-1], rec.Type)
	}
	return nil, nil
}

func assignableTo(to reflect.Type) func(reflect.Type) bool {
	return func(t reflect.Type) bool { return t.AssignableTo(to) }
}

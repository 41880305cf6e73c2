package container

import (
	"cmp"
	"reflect"
	"slices"

	"github.com/shallot/shallot/internal/fault"
	"github.com/shallot/shallot/internal/startup/decl"
)

// node is one value in dig's graph, or one group: what a key stands for in a
// plan, or one result of a call.
type node struct {
	group     bool
	parts     []part  // one, or a group's members. After a mistake there may be none.
	decorated *result // the result of its decorator, if it has one
}

type part struct {
	*result
	rank    int  // its place in a group
	flatten bool // it is a slice, whose items join the group
}

// newNode leads parts into a node. One that is decorated comes by way of its own.
func newNode(group bool, parts ...part) *node {
	n := &node{group: group, parts: parts}
	for _, p := range parts {
		if !p.isDecorated() {
			p.call.edges = append(p.call.edges, edge{n, p})
		}
	}
	return n
}

// sources returns the results of constructors and decorators behind n, which may be nil.
func (n *node) sources() (all []*result) {
	if n == nil {
		return nil
	}
	for _, p := range n.parts {
		if p.isDecorated() {
			all = append(all, p.node.sources()...)
		} else {
			all = append(all, p.result)
		}
	}
	if n.decorated != nil {
		all = append(all, n.decorated)
	}
	return all
}

// nodeOf returns what k stands for, or nil if that is nothing. who is the first to ask.
func (r *Resolver) nodeOf(k Key, at fault.Pos, who string) *node {
	if n := r.nodes[k]; n != nil || k.Group == "" && !r.Has(k) {
		return n
	}
	switch parts, d := r.partsOf(k, at, who), r.decorators[k]; {
	case d != nil && (parts != nil || k.Group != ""):
		r.nodes[k] = r.decoration(d, parts)
	case parts != nil && k.Group == "":
		r.nodes[k] = parts[0].node
	default:
		r.nodes[k] = newNode(k.Group != "", parts...)
	}
	return r.nodes[k]
}

// partsOf returns the value of k, or its members, as its decorator would get them.
func (r *Resolver) partsOf(k Key, at fault.Pos, who string) []part {
	if parts, known := r.parts[k]; known {
		return parts
	}
	if r.parts[k] = nil; k.Group != "" { // which stands if a decorator on the way asks again
		r.parts[k] = r.members(k, who)
	} else if _, res := r.byKey(k, at, who, r.decorators[k]); res != nil {
		r.parts[k] = []part{{result: res}}
	}
	return r.parts[k]
}

// Has reports whether k stands for one thing.
func (r *Resolver) Has(k Key) bool {
	_, bound := r.bindingOf(cmp.Or(k.Name, TypeName(k.Type)), k.Type)
	if k.Name == "" && r.ScopedProvider(k.Type) != nil && r.typed[k.Type] == nil {
		return false // whatever binds or replaces it
	} else if k.Name == "" {
		return bound || r.fakeOf(TypeName(k.Type), k.Type) != nil || r.OnlyProvider(k.Type) != nil
	}
	if named := r.named[k.Name]; named != nil && !bound && r.fakes[k.Name] == nil {
		return slices.ContainsFunc(named, func(p *Provider) bool { return p.Type.AssignableTo(k.Type) })
	}
	return r.Knows(k.Name)
}

// byKey resolves a type or a name that the plan has, short of the decorator beneath, if any.
func (r *Resolver) byKey(k Key, at fault.Pos, who string, beneath *Provider) (names []string, res *result) {
	name, typ := k.Name, reflect.Type(nil)
	if name == "" {
		name, typ = TypeName(k.Type), k.Type
	}
	names, res = r.resolve(decl.Ref{Use: decl.Text{Value: name, At: at}}, typ, Role{Name: "dependency", want: k.Type, beneath: beneath})
	switch target, bound := r.bindingOf(name, typ); {
	case res == nil || res.Type.AssignableTo(k.Type):
		return names, res
	case k.Name != "":
		r.faults.Addf(at, "%s needs %s, but %q is a %s", who, k, k.Name, res.Type)
	default:
		if bound {
			at = target.Use.At
		}
		r.faults.Addf(at, "%s needs %s, but that is bound to %q, which is a %s", who, k, names[len(names)-1], res.Type)
	}
	return nil, nil
}

func assignableTo(to reflect.Type) func(reflect.Type) bool {
	return func(t reflect.Type) bool { return t.AssignableTo(to) }
}

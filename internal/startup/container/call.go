package container

import (
	"context"
	"crypto/sha256"
	"fmt"
	"reflect"
	"slices"
	"strconv"

	"github.com/shallot/shallot/internal/fault"
	"github.com/shallot/shallot/internal/startup/decl"
	"github.com/shallot/shallot/internal/startup/yamldoc"
)

// call is one run of a constructor or a decorator, or else a ready value. A plan
// has one for each source and set of options.
type call struct {
	source  *source
	owner   string    // the name of the reference that gave the options, or else the source's
	at      fault.Pos // of that reference, or else of the first
	options reflect.Value
	with    *yamldoc.Node // that they were decoded from
	shown   yamldoc.Redacted
	refs    []optionRef // each has an argument, after those of the params

	given map[Key]*node // what a decorator wraps
	args  []argument
	needs []*call // those that may have a hand in its arguments
	edges []edge

	order int            // of its source's registration
	id    yamldoc.Digest // of the source and the options
	wired yamldoc.Digest // of that, and of where each argument comes from
	key   yamldoc.Digest // of all that it may depend on too, so that a change in any rebuilds it
}

// argument is what one param gets: a value known already, or a node's. It has
// neither if nothing provides it.
type argument struct {
	param    Slot
	value    reflect.Value
	node     *node
	context  bool // it gets the build's, for which value stands until then
	withheld bool // it is optional, and dig must not try to make it
}

// edge leads one of a call's results into a node.
type edge struct {
	to *node
	part
}

// intern returns the plan's call with c's id. A new one waits for its arguments.
func (r *Resolver) intern(c *call) *call {
	if r.calls[c.id] == nil {
		c.order, c.wired = slices.Index(r.all, c.source.first()), c.id
		r.calls[c.id], r.pending = c, append(r.pending, c)
	}
	return r.calls[c.id]
}

// root returns the component for something that the plan itself asks for, once
// all that it may need has been resolved.
func (r *Resolver) root(names []string, res *result) *Component {
	for i := 0; i < len(r.pending); i++ { //nolint:intrange // The list grows.
		r.findArguments(r.pending[i])
	}
	for _, c := range r.pending {
		all := sha256.New()
		c.walk(map[*call]bool{}, func(c *call) { all.Write(c.wired[:]) })
		all.Sum(c.key[:0])
	}
	if r.pending = nil; res == nil {
		return nil
	}
	if !r.isRoot[res.node] {
		r.isRoot[res.node], r.roots = true, append(r.roots, res.node)
	}
	return res.component(names)
}

func (r *Resolver) findArguments(c *call) {
	p := c.source.first()
	injected, ok := r.injected(p)
	if !ok {
		for _, res := range injected { // so that what the others lack is reported too
			r.roots = append(r.roots, res.node)
		}
		return
	}
	for _, in := range c.source.params {
		arg := argument{param: in, node: c.given[in.Key()]}
		i := slices.IndexFunc(injected, func(res *result) bool { return res.Type.AssignableTo(in.Type) })
		switch byType := in.Key() == (Key{Type: in.Type}); {
		case arg.node != nil:
		case byType && i >= 0:
			arg.node = injected[i].node
			injected = slices.Delete(injected, i, i+1)
		case byType && c.options.IsValid() && in.Type == c.options.Type():
			arg.value = c.options
		case byType && in.Type == r.nameType:
			arg.value = reflect.ValueOf(c.owner).Convert(in.Type)
		case byType && in.Type == reflect.TypeFor[context.Context]() && !r.Offers(in.Type):
			arg.context, arg.value = true, reflect.ValueOf(context.Background())
		default:
			arg.node = r.nodeOf(in.Key(), p.At, c.who())
		}
		c.args = append(c.args, arg)
		for _, res := range arg.node.sources() {
			c.needs = append(c.needs, res.call)
			c.wired = digest("%x %v %x %v", c.wired, in.path, res.call.id, res.slot.path)
		}
	}
	c.addRefArguments()
	for _, res := range injected {
		r.faults.Addf(p.At, "%q has no parameter left for %q, which is a %s", p.Label(), res.name, res.Type)
	}
}

// injected resolves the names that di.Inject gave to p.
func (r *Resolver) injected(p *Provider) (all []*result, ok bool) {
	if !p.source.fn.IsValid() {
		return nil, true
	}
	takes := func(t reflect.Type) bool {
		return slices.ContainsFunc(p.source.params, func(in Slot) bool { return t.AssignableTo(in.Type) })
	}
	for _, name := range p.Inject {
		if _, res := r.resolve(decl.Ref{Use: decl.Text{Value: name, At: p.At}}, nil, Role{Name: "dependency", prefers: takes}); res != nil {
			all = append(all, res)
		}
	}
	return all, len(all) == len(p.Inject)
}

// who names c's function in a message.
func (c *call) who() string {
	if c.source.decorates {
		return "the decorator of " + c.source.first().slot.Key().String()
	}
	return strconv.Quote(c.source.first().Label())
}

// walk visits c and all that it may need, once each. A decorator may lead back to c.
func (c *call) walk(seen map[*call]bool, visit func(*call)) {
	if seen[c] {
		return
	}
	seen[c] = true
	visit(c)
	for _, needed := range c.needs {
		needed.walk(seen, visit)
	}
}

func digest(format string, args ...any) yamldoc.Digest {
	return sha256.Sum256(fmt.Appendf(nil, format, args...))
}

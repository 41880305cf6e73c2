package container

import (
	"fmt"
	"reflect"
	"slices"
	"strings"

	"github.com/shallot/shallot/internal/fault"
	"github.com/shallot/shallot/internal/startup/container/options"
	"github.com/shallot/shallot/internal/startup/decl"
	"github.com/shallot/shallot/internal/startup/yamldoc"
)

// This file resolves the options that name components: each di.Ref.

// optionRef is an option with the result that it names.
type optionRef struct {
	options.Ref
	result *result
}

// mention is one place where an option names a component.
type mention struct {
	use  decl.Text
	with *yamldoc.Node
	want reflect.Type
}

// mentions keeps options that name each other from being followed for ever.
type mentions struct {
	open   []mention // those being resolved, outermost first
	broken map[mention]bool
}

// Named is a component that one of another's options names.
type Named struct {
	*Component
	Option string
	At     fault.Pos
}

// Named returns the components that c's options name.
func (c *Component) Named() (all []Named) {
	for _, ref := range c.refs {
		all = append(all, Named{ref.result.component([]string{ref.Name}), ref.Key, ref.At})
	}
	return all
}

// resolveRefs resolves the names in the options of owner, whose needs gain theirs.
func (r *Resolver) resolveRefs(set *options.Set, owner *result) (ok bool) {
	ok = true
	set.Value = options.MapRefs(set.Value, func(ref options.Ref) *yamldoc.Target {
		if ref.Value == nil {
			target, res := r.resolveRef(ref)
			if res == nil {
				ok = false
				return ref.Target
			}
			ref.Target = target
			owner.refs = append(owner.refs, optionRef{ref, res})
		}
		// Whether the owner also gives what this one does is for its own contract to say.
		needs := ref.Contract
		needs.Provides, needs.Guards, needs.Optional, needs.Once, needs.Complete = nil, false, false, "", false
		owner.Contract = decl.MergeContracts(owner.Contract, needs)
		return ref.Target
	})
	return ok
}

// resolveRef returns no result after a fault.
func (r *Resolver) resolveRef(option options.Ref) (*yamldoc.Target, *result) {
	ref, before := decl.Ref{Use: decl.Text{Value: option.Name, At: option.At}}, r.faults.Added()
	if n := option.Node; n != nil {
		d := yamldoc.Decoder{Faults: r.faults, Discreet: true}
		entry := &yamldoc.Node{Kind: yamldoc.Map, Keys: []*yamldoc.Node{{Text: option.Key}}, Items: []*yamldoc.Node{n}}
		d.Each(entry, func(_, n *yamldoc.Node) { d.Decode(n, &ref) }) // so that messages name the option
	} else if option.Name == "" {
		r.faults.Addf(option.At, "%s: give di.Use a name, or di.Value a value that isn't nil", option.Key)
	}
	m := mention{ref.Use, ref.With, option.Want}
	if ref.Use.Value == "" || r.faults.Added() > before || r.mentions.broken[m] || r.closesCycle(m) {
		return nil, nil
	}

	r.mentions.open = append(r.mentions.open, m)
	_, res := r.resolve(ref, nil, roleOf(option.Want))
	r.mentions.open = r.mentions.open[:len(r.mentions.open)-1]
	if res == nil {
		if r.mentions.broken == nil {
			r.mentions.broken = map[mention]bool{}
		}
		r.mentions.broken[m] = true
		return nil, nil
	}
	target := &yamldoc.Target{Name: ref.Use.Value, At: ref.Use.At, Contract: decl.Promised(res.Contract)}
	if ref.With != nil {
		target.With = res.Options.Values
	}
	return target, res
}

func (r *Resolver) closesCycle(m mention) bool {
	i := slices.Index(r.mentions.open, m)
	if i < 0 {
		return false
	}
	// It is told from the same member, wherever it is entered.
	cycle := r.mentions.open[i:]
	i = slices.Index(cycle, slices.MinFunc(cycle, func(a, b mention) int { return strings.Compare(a.use.Value, b.use.Value) }))
	var names []string
	for _, member := range slices.Concat(cycle[i:], cycle[:i+1]) {
		names = append(names, member.use.Value)
	}
	r.faults.Addf(cycle[i].use.At, "the options of these components name each other: %s: take one of the names out", strings.Join(names, " → "))
	return true
}

func roleOf(want reflect.Type) Role {
	role := Role{Name: TypeName(want), Needs: "to be " + want.String(), Fits: assignableTo(want), want: want}
	if want.Kind() != reflect.Interface {
		return role
	}
	var methods []string
	for m := range want.Methods() {
		methods = append(methods, "a method "+m.Name+strings.TrimPrefix(m.Type.String(), "func"))
	}
	if role.Needs = strings.Join(methods, " and "); want.Name() == "" {
		role.Name = "component for this option"
	}
	return role
}

// takeRefs makes the named components part of what c is.
func (c *call) takeRefs(refs []optionRef) {
	c.refs = refs
	for _, ref := range refs {
		c.id = digest("%x %x %v", c.id, ref.result.call.id, ref.result.slot.path)
	}
}

// addRefArguments has dig treat the named components as further params of c.
func (c *call) addRefArguments() {
	for _, ref := range c.refs {
		c.args = append(c.args, argument{param: Slot{Type: ref.Want}, node: ref.result.node})
		for _, res := range ref.result.node.sources() {
			c.needs = append(c.needs, res.call)
		}
	}
}

// params returns the arguments that c's function itself takes.
func (c *call) params() []argument { return c.args[:min(len(c.args), len(c.source.params))] }

// builtOptions returns c's options with the instances that they name.
func (c *call) builtOptions(inputs []value) (built reflect.Value, err error) {
	if c.refs == nil {
		return c.options, nil
	}
	inputs = inputs[len(c.source.params):]
	built = options.MapRefs(c.options, func(ref options.Ref) *yamldoc.Target {
		i := slices.IndexFunc(c.refs, func(known optionRef) bool { return known.Target == ref.Target })
		if i < 0 {
			return ref.Target // a value from Go
		}
		if isNil(inputs[i][0].Value) {
			err = fmt.Errorf("%s: the constructor of %q returned nil", ref.Key, ref.Name)
		}
		target := *ref.Target
		target.Value = inputs[i][0].Interface()
		return &target
	})
	return built, err
}

package plan

import (
	"fmt"
	"slices"
	"strconv"

	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/internal/startup/container"
	"github.com/shallot/shallot/internal/startup/decl"
	"github.com/shallot/shallot/pipeline"
)

// prover checks final chains against contracts and policies.
type prover struct {
	*Server
	found      Findings
	components []*container.Component
	parts      []*Part
	container  *container.Resolver
	changes    []decl.Change
	build      func(*container.Component) *container.Component
	// unsure is set while the route's chain or the router lacks something through
	// another fault. Only what that fault can't explain is then reported.
	unsure       bool
	mayBeMissing func(name string) bool
}

// need is a key, and who asks for it in a message.
type need struct {
	who string
	key handler.AnyKey
}

// prove checks every route. whole has those with all the layers that they declare.
func (sb *serverBuilder) prove(whole []*Route) {
	if sb.tooLarge || sb.faults.Full() {
		return
	}
	p := prover{Server: sb.Server, components: sb.Components, parts: sb.Parts, container: sb.Container, changes: sb.Config.Changes, build: sb.need, mayBeMissing: sb.missingLayers()}
	p.found.Server = sb.Server
	policies := slices.DeleteFunc(slices.Clone(sb.Policies), func(policy *Policy) bool {
		return slices.ContainsFunc(policy.Require, func(name string) bool { return !sb.Knows(name) })
	})
	for _, r := range append(slices.Clip(sb.Routes), sb.Unmatched) {
		complete := len(whole) > 0 && whole[0] == r
		if complete {
			whole = whole[1:]
		}
		p.unsure = sb.partial || !complete
		p.findArguments(r)
		p.checkKeys(r)
		p.checkOrder(r)
		p.checkMeta(r)
		p.checkInput(r)
		for _, policy := range policies {
			p.checkPolicy(r, policy)
		}
	}
	p.unsure = sb.partial
	for _, m := range sb.Mounts {
		p.checkKeys(&m.Route)
		p.checkMountInput(m)
	}
	p.found.Report(&sb.faults)
}

// Steps returns what runs before a route's handler, in order: its before_serve
// hooks, described as layers, and then its layers.
func (r *Route) Steps() (all []*Layer) {
	for _, h := range r.Hooks {
		if h.Event == pipeline.BeforeServe {
			all = append(all, hookStep(h))
		}
	}
	for i := range r.Layers {
		all = append(all, &r.Layers[i])
	}
	return all
}

func hookStep(h Hook) *Layer {
	return &Layer{Use: &Use{Part: h.Part, Scope: h.Scope}, Sometimes: h.Sometimes}
}

func (l *Layer) isHook() bool { return l.Source == "" }

func (p *prover) checkKeys(r *Route) {
	all := r.Steps()
	for i, consumer := range all {
		for _, key := range consumer.Contract.Requires {
			p.checkKey(r, consumer, need{strconv.Quote(consumer.Name), key}, all[:i], all[i+1:])
		}
	}
	for _, key := range r.Requires {
		p.checkKey(r, nil, need{"the handler", key}, all, nil)
	}
	for _, n := range r.needs {
		p.checkKey(r, nil, n, all, nil)
	}
	// Later hooks run even when a layer has answered, so only hooks count for them.
	hooks := all[:len(all)-len(r.Layers)]
	for _, h := range r.Hooks {
		for _, key := range h.Contract.Requires {
			if h.Event != pipeline.BeforeServe {
				p.checkKey(r, hookStep(h), need{strconv.Quote(h.Name), key}, hooks, all[len(hooks):])
			}
		}
	}
}

// checkKey checks one need of a layer, or of the handler if consumer is nil.
func (p *prover) checkKey(r *Route, consumer *Layer, n need, earlier, later []*Layer) {
	who, key := n.who, n.key
	provides := func(l *Layer) bool { return slices.Contains(l.Contract.Provides, key) }
	var in, out []*Scope
	var table []*Layer
	if consumer != nil {
		in, out = consumer.conditions()
		table = []*Layer{consumer}
	}
	var partial *Layer
	for _, l := range earlier {
		if !provides(l) {
			continue
		}
		// Where l is skipped as a duplicate, its twin has run.
		if !l.Sometimes {
			return
		}
		out, partial = append(slices.Clip(out), l.Scope), l
	}
	example := ""
	if len(in)+len(out) > 0 {
		var found bool
		if example, found = p.witness(r, in, out); !found {
			example, found = p.encodedWitness(r.chainVerbs(in, out), r, in, out)
		}
		if !found || p.unsure {
			return
		}
	}
	advice := func(text string) []string {
		if len(in) == 0 {
			return []string{text}
		}
		return []string{who + " runs " + onPath(example), text}
	}

	needs := fmt.Sprintf("%s needs the key %q, but ", who, key.Name())
	removed := slices.IndexFunc(r.Dropped, func(d Dropped) bool { return d.Reason == Without && provides(&Layer{Use: d.Use}) })
	switch next := slices.IndexFunc(later, provides); {
	case next >= 0 && consumer.isHook():
		p.found.add(r, needs+fmt.Sprintf("%q, which provides it, doesn't always run before that hook", later[next].Name),
			append(table, later[next]), "provide the key from an earlier before_serve hook")
	case next >= 0:
		p.found.add(r, needs+fmt.Sprintf("%q, which provides it, runs later", later[next].Name), append(table, later[next]), advice(Raise(later[next], consumer))...)
	case partial != nil && removed < 0:
		p.found.add(r, needs+fmt.Sprintf("%q, which provides it, runs only on %s", partial.Name, partial.Scope),
			append(table, partial), fmt.Sprintf("it doesn't run %s: widen its pattern, or add it to the route", onPath(example)))
	case removed >= 0:
		d := r.Dropped[removed]
		p.found.add(r, needs+fmt.Sprintf("%q, which provides it, is removed by without at %s", d.Name, d.By),
			append(table, &Layer{Use: d.Use}), advice(fmt.Sprintf("keep %q, or remove what needs it too", d.Name))...)
	case !p.unsure:
		p.found.add(r, needs+"no layer provides it", table, append(p.lostLayers(r), advice(p.adviseProvider(key, earlier))...)...)
	}
}

func (p *prover) adviseProvider(key handler.AnyKey, earlier []*Layer) string {
	for _, l := range earlier {
		if l.Contract.Optional {
			return fmt.Sprintf("%q is optional, so it provides no key: add a layer that always provides %q, or read the key without requiring it", l.Name, key.Name())
		}
		if slices.ContainsFunc(l.Contract.Provides, func(other handler.AnyKey) bool { return other.Name() == key.Name() }) {
			return fmt.Sprintf("%q provides another key of that name: both must use the one from a single handler.NewKey", l.Name)
		}
	}
	advice := fmt.Sprintf("add a layer that provides %q in front of it", key.Name())
	if i := slices.IndexFunc(p.components, func(c *container.Component) bool {
		return slices.Contains(c.Contract.Provides, key) && !c.Contract.Optional
	}); i >= 0 {
		advice += fmt.Sprintf(", such as %q", p.components[i].Names[0])
	}
	return advice
}

func (p *prover) checkOrder(r *Route) {
	for i := range r.Layers {
		l := &r.Layers[i]
		for _, name := range l.Contract.Before {
			if other := p.together(r, l, r.Layers[:i], name); other != nil {
				p.found.add(r, fmt.Sprintf("%q must run before %q, but runs later", l.Name, other.Name), []*Layer{other, l}, Raise(l, other))
			}
		}
		for _, name := range l.Contract.After {
			if other := p.together(r, l, r.Layers[i+1:], name); other != nil {
				p.found.add(r, fmt.Sprintf("%q must run after %q, but runs earlier", l.Name, other.Name), []*Layer{l, other}, Raise(other, l))
			}
		}
	}
}

// together is Together, but keeps quiet about what a fault may have caused.
func (p *prover) together(r *Route, l *Layer, others []Layer, name string) *Layer {
	if p.unsure {
		others = slices.DeleteFunc(slices.Clone(others), func(other Layer) bool { return l.Conditional() || other.Conditional() })
	}
	return p.Together(r, l, others, name)
}

// Together returns a layer of that name among others that runs on some request of r with l.
func (s *Server) Together(r *Route, l *Layer, others []Layer, name string) *Layer {
	for i := range others {
		other := &others[i]
		if !other.Is(name) {
			continue
		}
		if !l.Conditional() && !other.Conditional() {
			return other
		}
		in, out := l.conditions()
		otherIn, otherOut := other.conditions()
		if _, found := s.witness(r, slices.Concat(in, otherIn), slices.Concat(out, otherOut)); found {
			return other
		}
	}
	return nil
}

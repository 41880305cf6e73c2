package plan

import (
	"context"
	"fmt"
	"reflect"
	"slices"
	"strings"

	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/internal/fields"
	"github.com/shallot/shallot/internal/serving/exchange"
	"github.com/shallot/shallot/internal/serving/inject"
	"github.com/shallot/shallot/internal/startup/container"
)

// Argument is what a request gives one parameter of an action or of a scoped constructor.
type Argument struct {
	container.Slot // an action's has only the Type
	Kind           inject.Kind
	Key            handler.AnyKey
	Call           *ScopedCall
}

// ScopedCall is a scoped constructor on one route.
type ScopedCall struct {
	*container.Scoped
	Arguments []Argument
}

// findArguments settles the parameters after an action's input. The keys that they
// stand for are then proven like any other.
func (p *prover) findArguments(r *Route) {
	if r.Action == nil || r.Handler == nil {
		return
	}
	for _, t := range r.Action.Further {
		r.Arguments = append(r.Arguments, p.argument(r, r.Handler.Name, container.Need{Slot: container.Slot{Type: t}, Scoped: p.container.Scoped(t)}))
	}
}

// argument has no Key and no Call after a fault.
func (p *prover) argument(r *Route, who string, n container.Need) Argument {
	a := Argument{Slot: n.Slot}
	switch n.Type {
	case reflect.TypeFor[context.Context]():
		a.Kind = inject.FromContext
		return a
	case reflect.TypeFor[*handler.Request]():
		a.Kind = inject.FromRequest
		return a
	}
	keys, givers := p.KeysOfType(r, n.Type)
	if keys == nil && n.Component {
		keys, givers = p.keysElsewhere(n.Type)
	}
	takes := fmt.Sprintf("%s takes a %s", who, n.Type)
	switch {
	case keys != nil && (n.Scoped != nil || n.Component && !n.GivesWay || n.Optional()):
		p.found.add(r, fmt.Sprintf("%s, which is both the key %q and %s", takes, keys[0].Name(), rivalOf(n)), givers[:1], adviseRival(n))
	case n.Scoped != nil:
		a.Kind, a.Call = inject.FromConstructor, p.call(r, n.Scoped)
	case len(keys) > 1:
		p.found.add(r, fmt.Sprintf("%s, but the keys %q and %q both have that type", takes, keys[0].Name(), keys[1].Name()), givers[:2],
			"give the value a type of its own: return that from a scoped constructor, which takes the request and requires the one key")
	case keys != nil:
		a.Key = keys[0]
	default:
		if a.Key = removedKey(r, n.Type); a.Key == nil && !p.unsure {
			p.found.add(r, takes+", but no layer provides a key of that type, and no scoped constructor returns one", nil, append(p.lostLayers(r), p.adviseSource(r, n.Type))...)
		}
	}
	if a.Key != nil {
		r.needs = append(r.needs, need{who, a.Key})
	}
	return a
}

// call returns r's one call of s, and lists it after those that it needs.
func (p *prover) call(r *Route, s *container.Scoped) *ScopedCall {
	if i := slices.IndexFunc(r.Scoped, func(c *ScopedCall) bool { return c.Scoped == s }); i >= 0 {
		return r.Scoped[i]
	}
	c, who := &ScopedCall{Scoped: s}, fmt.Sprintf("%s at %s", s.FuncName, s.At)
	for _, n := range s.Needs {
		keys, _ := p.KeysOfType(r, n.Type)
		if keys == nil && !n.GivesWay {
			keys, _ = p.keysElsewhere(n.Type)
		}
		if !n.Component || !n.Chosen && keys != nil {
			c.Arguments = append(c.Arguments, p.argument(r, who, n))
		}
	}
	for _, key := range s.Contract.Requires {
		r.needs = append(r.needs, need{who, key})
	}
	p.needMeta(r, nil, who, s.Contract.Meta)
	p.needInput(r, nil, who, s.Contract.Input)
	p.build(s.Shared)
	r.Scoped = append(r.Scoped, c)
	return c
}

// KeysOfType returns the keys of type t that may be set on a request of r, each with the first layer that does.
func (s *Server) KeysOfType(r *Route, t reflect.Type) (keys []handler.AnyKey, givers []*Layer) {
	for _, l := range r.Steps() {
		for _, key := range l.Sets {
			if KeyType(key) != t || slices.Contains(keys, key) {
				continue
			}
			if !l.Conditional() || s.mayRun(r, l) {
				keys, givers = append(keys, key), append(givers, l)
			}
		}
	}
	return keys, givers
}

// keysElsewhere is KeysOfType for any route. Where that layer is forgotten, a
// component mustn't stand in for its value.
func (p *prover) keysElsewhere(t reflect.Type) ([]handler.AnyKey, []*Layer) {
	for _, part := range p.parts {
		if i := slices.IndexFunc(part.Sets, isOfType(t)); i >= 0 {
			return part.Sets[i : i+1], []*Layer{{Use: &Use{Part: part}}}
		}
	}
	return nil, nil
}

// mayRun passes over paths with encoded slashes, on which a second key does no harm.
func (s *Server) mayRun(r *Route, l *Layer) bool {
	in, out := l.conditions()
	_, runs := s.witnessAs(r.Verbs(methodsOf(slices.Concat(in, out)...)), r, in, out)
	return runs
}

// KeyType returns the type of a key's value.
func KeyType(key handler.AnyKey) reflect.Type {
	_, t := exchange.Identify(key)
	return t
}

// removedKey returns a key of type t whose provider r has lost to a without, or nil.
func removedKey(r *Route, t reflect.Type) handler.AnyKey {
	for _, d := range r.Dropped {
		if i := slices.IndexFunc(d.Contract.Provides, isOfType(t)); i >= 0 && d.Reason == Without {
			return d.Contract.Provides[i]
		}
	}
	return nil
}

func isOfType(t reflect.Type) func(handler.AnyKey) bool {
	return func(key handler.AnyKey) bool { return KeyType(key) == t }
}

func rivalOf(n container.Need) string {
	switch {
	case n.Scoped != nil:
		return fmt.Sprintf("what %s at %s returns", n.Scoped.FuncName, n.Scoped.At)
	case n.Optional():
		return "tagged optional"
	}
	return "a component"
}

func adviseRival(n container.Need) string {
	if n.Optional() && n.Scoped == nil {
		return "only a component can be optional: remove the tag, or take the request and call the key's Get"
	}
	return "give one of the two a type of its own"
}

// adviseSource guesses what a parameter of type t was meant to get.
func (p *prover) adviseSource(r *Route, t reflect.Type) string {
	near := func(other reflect.Type) bool {
		return other != nil && other != t && (fields.Indirect(other) == fields.Indirect(t) || t.Kind() == reflect.Interface && t.NumMethod() > 0 && other.Implements(t))
	}
	if in := r.Action.Input(); in != nil && fields.Indirect(t) == in {
		return "that is the action's input: take the *handler.Request, and call bind.Input"
	}
	var advice []string
	for _, l := range r.Steps() {
		if i := slices.IndexFunc(l.Contract.Provides, func(key handler.AnyKey) bool { return near(KeyType(key)) }); i >= 0 {
			return fmt.Sprintf("%q provides the key %q, which is a %s: take that", l.Name, l.Contract.Provides[i].Name(), KeyType(l.Contract.Provides[i]))
		}
		if l.Contract.Optional && advice == nil {
			advice = append(advice, fmt.Sprintf("%q is optional, so it provides no key; a scoped constructor can take the request, and call a key's Get", l.Name))
		}
	}
	for _, s := range p.container.ScopedProviders {
		if near(s.Type) {
			return fmt.Sprintf("the scoped constructor at %s returns a %s: take that, or bind an interface to it", s.At, s.Type)
		}
	}
	for _, part := range p.parts {
		if i := slices.IndexFunc(part.Contract.Provides, isOfType(t)); i >= 0 {
			return strings.Join(append(advice, fmt.Sprintf("add a layer that always provides one, such as %q, whose key is %q", part.Name, part.Contract.Provides[i].Name())), "\n  ")
		}
	}
	if p.container.Offers(t) {
		return "that is a component: take it in the controller's constructor, or in a scoped one"
	}
	return strings.Join(append(advice, "add a layer whose contract provides one, or a scoped constructor; for a component, use Provide"), "\n  ")
}

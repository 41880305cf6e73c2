// Package report shows a plan: as the JSON and text of routes, explain and diff,
// and as one HTML page. The json tags here are a format that users rely on.
package report

import (
	"maps"
	"slices"
	"strings"

	"github.com/shallot/shallot/internal/startup/decl"
	"github.com/shallot/shallot/internal/startup/plan"
	"github.com/shallot/shallot/pipeline"
)

// Part is a handler or an error handler, and what layers and hooks have in common.
type Part struct {
	Name      string         `json:"name"`
	At        string         `json:"at"`
	Use       string         `json:"use,omitempty"` // what Name is bound to
	With      map[string]any `json:"with,omitempty"`
	Provides  []string       `json:"provides,omitempty"`
	Requires  []string       `json:"requires,omitempty"`
	NeedsMeta []string       `json:"needs_meta,omitempty"`
	Input     []string       `json:"input,omitempty"` // the types that it reads the input as
	Guards    bool           `json:"guards,omitempty"`
	Optional  bool           `json:"optional,omitempty"`
}

// Binding is what a hook or pattern middleware is bound to.
type Binding struct {
	Match   string   `json:"match,omitempty"`
	Host    string   `json:"host,omitempty"`
	Methods []string `json:"methods,omitempty"`
	// Conditional is set if it runs for only some of a route's requests.
	Conditional bool `json:"conditional,omitempty"`
}

func (b Binding) text() string { return withMethods(b.Methods, b.Host+b.Match) }

func withMethods(methods []string, pattern string) string {
	return strings.TrimSpace(strings.Join(methods, ",") + " " + pattern)
}

// Layer is one middleware in a chain.
type Layer struct {
	Part
	Priority int         `json:"priority"`
	Source   plan.Source `json:"source"`
	Binding
}

// Dropped is a layer that doesn't run. At is the `without` or the repeated
// mention, and AddedAt is the mention that it removed or repeats.
type Dropped struct {
	Name    string      `json:"name"`
	Reason  plan.Reason `json:"reason"`
	At      string      `json:"at"`
	AddedAt string      `json:"added_at"`
}

// Hook is one hook of an event.
type Hook struct {
	Part
	Binding
}

// Policy is a policy that bears on a route.
type Policy struct {
	Match   string   `json:"match"`
	Methods []string `json:"methods,omitempty"`
	Meta    string   `json:"meta,omitempty"`
	Require []string `json:"require"`
	At      string   `json:"at"`
	Exempt  bool     `json:"exempt"`
}

// Chain is what runs around a handler. No list or map in it is nil.
type Chain struct {
	Handler    *Part                     `json:"handler,omitempty"`
	Arguments  []Argument                `json:"arguments,omitempty"`
	Middleware []Layer                   `json:"middleware"`
	Dropped    []Dropped                 `json:"dropped"`
	Hooks      map[pipeline.Event][]Hook `json:"hooks"`
	Policies   []Policy                  `json:"policies"`
}

func emptyChain() Chain {
	return Chain{Middleware: []Layer{}, Dropped: []Dropped{}, Hooks: map[pipeline.Event][]Hook{}, Policies: []Policy{}}
}

// chainOf describes all that may run for a route's requests.
func chainOf(s *plan.Server, r *plan.Route) Chain {
	c := emptyChain()
	if c.Handler = handlerOf(r); r.Arguments != nil {
		c.Arguments = argumentsOf(r, r.Steps())
	}
	for i := range r.Layers {
		l := layerOf(&r.Layers[i])
		l.Conditional = r.Layers[i].Conditional()
		c.Middleware = append(c.Middleware, l)
	}
	for _, d := range r.Dropped {
		c.Dropped = append(c.Dropped, droppedOf(d))
	}
	for _, h := range r.Hooks {
		hook := hookOf(h)
		hook.Conditional = h.Sometimes
		c.Hooks[h.Event] = append(c.Hooks[h.Event], hook)
	}
	for _, p := range s.Policies {
		if r.Handler != nil && p.Bears(r) {
			c.Policies = append(c.Policies, policyOf(p, p.Exempts(r)))
		}
	}
	return c
}

func partOf(p *plan.Part) Part {
	part := Part{Name: p.Name, At: p.At.String(), With: p.Options(), Provides: keyNames(p.Contract.Provides), Requires: keyNames(p.Contract.Requires)}
	part.NeedsMeta, part.Guards, part.Optional = p.Contract.Meta, p.Contract.Guards, p.Contract.Optional
	for _, t := range decl.Inputs(p.Contract.Input) {
		part.Input = append(part.Input, strings.Replace(t.String(), "interface {}", "any", 1))
	}
	if target := targetOf(p); target != p.Name {
		part.Use = target
	}
	return part
}

// targetOf returns the name at the end of a part's bindings.
func targetOf(p *plan.Part) string {
	if p.Component == nil || !slices.Contains(p.Component.Names, p.Name) {
		return p.Name // a value, or an action of the component
	}
	return p.Component.Names[len(p.Component.Names)-1]
}

func handlerOf(r *plan.Route) *Part {
	if r.Handler == nil {
		return nil
	}
	part := partOf(r.Handler)
	part.Requires = keyNames(r.Requires)
	return &part
}

func keyNames(keys pipeline.Keys) (names []string) {
	for _, key := range keys {
		names = append(names, key.Name())
	}
	return names
}

func bindingOf(s *plan.Scope) Binding {
	if s == nil {
		return Binding{}
	}
	return Binding{Match: s.Pattern.Text, Host: string(s.Host), Methods: s.Methods}
}

func layerOf(l *plan.Layer) Layer {
	return Layer{Part: partOf(l.Part), Priority: l.Priority, Source: l.Source, Binding: bindingOf(l.Scope)}
}

func hookOf(h plan.Hook) Hook { return Hook{partOf(h.Part), bindingOf(h.Scope)} }

func droppedOf(d plan.Dropped) Dropped {
	at, addedAt := d.By, d.At
	if d.Reason == plan.Duplicate {
		at, addedAt = d.At, d.By
	}
	return Dropped{Name: d.Name, Reason: d.Reason, At: at.String(), AddedAt: addedAt.String()}
}

func policyOf(p *plan.Policy, exempt bool) Policy {
	return Policy{Match: p.Pattern.Text, Methods: p.Methods, Meta: p.Meta, Require: p.Require, At: p.At.String(), Exempt: exempt}
}

func partsOf(parts []*plan.Part) []Part {
	all := []Part{}
	for _, p := range parts {
		all = append(all, partOf(p))
	}
	return all
}

func sortedKeys[V any](m map[string]V) []string { return slices.Sorted(maps.Keys(m)) }

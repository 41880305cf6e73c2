package plan

import (
	"fmt"
	"reflect"

	"github.com/shallot/shallot/internal/startup/decl"
)

// checkInput checks that a route's input is one that its layers and hooks can read.
func (p *prover) checkInput(r *Route) {
	if r.Handler == nil {
		return
	}
	p.needInput(r, nil, "the handler", r.needsInput)
	for _, l := range r.readers() {
		p.needInput(r, l, "", l.Contract.Input)
	}
}

// readers returns the layers and hooks that declare an input.
func (r *Route) readers() (all []*Layer) {
	for _, h := range r.Hooks {
		if h.Contract.Input != nil {
			all = append(all, hookStep(h))
		}
	}
	for i := range r.Layers {
		if r.Layers[i].Contract.Input != nil {
			all = append(all, &r.Layers[i])
		}
	}
	return all
}

// needInput checks what a layer wants, or else who.
func (p *prover) needInput(r *Route, l *Layer, who string, input reflect.Type) {
	for _, want := range decl.Inputs(input) {
		has, advice := r.Handler.Name+" is no typed action", "make it one"
		if r.Action != nil {
			if r.Action.Fits(want) {
				continue
			}
			has, advice = r.Action.InputText(), adviseInput(r.Action.Input(), want)
		}
		p.unmet(r, l, who, fmt.Sprintf("reads the input as a %s, but %s", want, has), advice, true)
	}
}

func adviseInput(have, want reflect.Type) string {
	if have == nil || have.Name() == "" || want.Kind() != reflect.Interface {
		return "give the action such an input"
	}
	for m := range want.Methods() {
		if own, ok := reflect.PointerTo(have).MethodByName(m.Name); !ok || reflect.New(have).Method(own.Index).Type() != m.Type {
			return fmt.Sprintf("give %s the method %s%s", have, m.Name, m.Type.String()[len("func"):])
		}
	}
	return "give the action such an input"
}

// checkMountInput refuses a hook that would ask a static file for its input.
func (p *prover) checkMountInput(m *Mount) {
	for _, hook := range m.readers() {
		if m.Serves(hook.Scope) {
			p.found.add(&m.Route, fmt.Sprintf("%q at %s reads the input, but a static mount has none", hook.Name, hook.At), nil, "narrow the hook's pattern or methods")
		}
	}
}

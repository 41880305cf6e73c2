package report

import (
	"slices"
	"strings"

	"github.com/shallot/shallot/internal/serving/inject"
	"github.com/shallot/shallot/internal/startup/plan"
)

// Argument is a parameter after an action's input, or one of a scoped constructor.
type Argument struct {
	Of   string `json:"of"` // the action or the constructor
	Type string `json:"type"`
	From string `json:"from"`           // key, scoped, component, context or request
	Name string `json:"name,omitempty"` // of the key or the constructor
	At   string `json:"at,omitempty"`   // of the constructor
	// Layers are those that provide the key.
	Layers []string `json:"layers,omitempty"`
}

// argumentsOf lists the action's, and then each constructor's after one that takes its value.
func argumentsOf(r *plan.Route, steps []*plan.Layer) (all []Argument) {
	for _, a := range r.Arguments {
		all = append(all, argumentOf(r.Handler.Name, a, steps))
	}
	for _, call := range slices.Backward(r.Scoped) {
		for _, n := range call.Needs {
			a := Argument{Of: call.FuncName, Type: n.Type.String(), From: "component"}
			if i := slices.IndexFunc(call.Arguments, func(a plan.Argument) bool { return slices.Equal(a.Path(), n.Path()) }); i >= 0 {
				a = argumentOf(call.FuncName, call.Arguments[i], steps)
			}
			all = append(all, a)
		}
		for _, key := range call.Contract.Requires {
			if !slices.ContainsFunc(call.Arguments, func(a plan.Argument) bool { return a.Key == key }) {
				required := plan.Argument{Key: key}
				required.Type = plan.KeyType(key)
				all = append(all, argumentOf(call.FuncName, required, steps))
			}
		}
	}
	return all
}

func argumentOf(of string, a plan.Argument, steps []*plan.Layer) Argument {
	out := Argument{Of: of, Type: a.Type.String()}
	switch a.Kind {
	case inject.FromContext:
		out.From = "context"
	case inject.FromRequest:
		out.From = "request"
	case inject.FromConstructor:
		out.From, out.Name, out.At = "scoped", a.Call.FuncName, a.Call.At.String()
	case inject.FromKey:
		out.From, out.Name = "key", a.Key.Name()
		for _, l := range plan.Providers(steps, a.Key) {
			out.Layers = append(out.Layers, l.Name)
		}
	}
	return out
}

// drawArguments draws what a function takes, and beneath each scoped value what that does, once.
func (e *Explanation) drawArguments(s *Sheet, depth int, of, indent string, drawn map[string]bool) {
	for _, a := range e.Arguments {
		if a.Of != of || a.From == "context" || a.From == "request" {
			continue
		}
		from := "the container"
		switch a.From {
		case "key":
			from = "key " + a.Name + " ← " + strings.Join(a.Layers, ", ")
		case "scoped":
			from = a.Name
		}
		s.row(ring(depth, indent, a.Type+" ← "+from, faint))
		if a.From == "scoped" && !drawn[a.Name] {
			drawn[a.Name] = true
			e.drawArguments(s, depth, a.Name, "  "+indent, drawn)
		}
	}
}

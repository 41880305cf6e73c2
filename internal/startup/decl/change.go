package decl

import (
	"fmt"
	"slices"

	"github.com/shallot/shallot/internal/fault"
	"github.com/shallot/shallot/internal/startup/yamldoc"
)

// Change is what one source does to a layer or a dependency of those beneath it. That
// leaves no trace in the plan, but may be why a proof fails.
type Change struct {
	At     fault.Pos
	Name   Text   // where it stood before, if that was in YAML
	Server string // that has lost the layer; "" for a dependency
	Was    string // what the dependency stood for, which may be the component of that name
}

func (c Change) String() string {
	if !c.Name.Given() {
		return fmt.Sprintf("%q is changed at %s", c.Name.Value, c.At)
	} else if c.Server == "" {
		return fmt.Sprintf("%q at %s is changed at %s", c.Name.Value, c.Name.At, c.At)
	}
	return fmt.Sprintf("%q at %s is removed at %s", c.Name.Value, c.Name.At, c.At)
}

// noteChanges is called before over is laid on under.
func (c *Config) noteChanges(under, over *yamldoc.Node, isEnv bool) {
	d := yamldoc.Decoder{Faults: new(fault.List)} // what counts is decoded later
	if entries := over.Get("dependencies"); entries != nil {
		var was Ordered[Ref]
		d.Decode(under.Get("dependencies"), &was)
		for _, e := range was {
			if at, cut := over.Cut("dependencies"); cut || entries.Get(e.Key.Value) != nil {
				if now := entries.Get(e.Key.Value); now != nil {
					at = now.At
				}
				c.Changes = append(c.Changes, Change{At: at, Name: e.Key, Was: e.Value.Use.Value})
			}
		}
		for _, key := range entries.Keys {
			if isEnv && under.Get("dependencies").Get(key.Text) == nil {
				c.Changes = append(c.Changes, Change{At: key.At, Name: Text{Value: key.Text}, Was: key.Text})
			}
		}
	}
	if _, cut := over.Cut(); !cut && over.Get("middlewares") == nil {
		return
	}
	var layers Ordered[[]Middleware]
	d.Decode(under.Get("middlewares"), &layers)
	for _, server := range layers {
		for _, m := range server.Value {
			if at, cut := over.Cut("middlewares", server.Key.Value); cut {
				c.Changes = append(c.Changes, Change{At: at, Name: m.Use, Server: server.Key.Value})
			}
		}
	}
}

// Rebinding returns the change by which a name has come to stand for something else, or for nothing.
func (c *Config) Rebinding(name string) (Change, bool) {
	for _, change := range slices.Backward(c.Changes) {
		if change.Name.Value == name && change.Was != "" && change.Was != c.Dependencies.Get(name).Use.Value {
			return change, true
		}
	}
	return Change{}, false
}

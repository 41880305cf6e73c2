package decl

import (
	"fmt"

	"github.com/shallot/shallot/internal/fault"
	"github.com/shallot/shallot/internal/startup/yamldoc"
)

// Change is what one source does to a layer or a dependency of those beneath it. That
// leaves no trace in the plan, but may be why a proof fails.
type Change struct {
	At     fault.Pos
	Name   Text   // where it stood before
	Server string // that has lost the layer; "" for a dependency
	Was    string // what the dependency stood for
}

func (c Change) String() string {
	if c.Server == "" {
		return fmt.Sprintf("%q at %s is changed at %s", c.Name.Value, c.Name.At, c.At)
	}
	return fmt.Sprintf("%q at %s is removed at %s", c.Name.Value, c.Name.At, c.At)
}

// noteChanges is called before over is laid on under.
func (c *Config) noteChanges(under, over *yamldoc.Node) {
	d := yamldoc.Decoder{Faults: new(fault.List)} // what counts is decoded later
	if over.Get("dependencies") != nil {
		var was Ordered[Ref]
		d.Decode(under.Get("dependencies"), &was)
		for _, e := range was {
			if now := over.Get("dependencies").Get(e.Key.Value); now != nil {
				c.Changes = append(c.Changes, Change{At: now.At, Name: e.Key, Was: e.Value.Use.Value})
			}
		}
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

package plan

import (
	"slices"

	"github.com/shallot/shallot/internal/startup/decl"
)

// This file says what an environment, or a service over its modules, has done to break a proof.

// changesTo returns the changes that may have cost r the named layer.
func (p *prover) changesTo(r *Route, name string) []string {
	last := p.container.LastName
	return p.changed(func(c decl.Change) bool {
		return (p.hasLost(r, c) || c.Server == "") && (last(c.Name.Value) == last(name) || c.Was != "" && last(c.Was) == last(name))
	})
}

// lostLayers returns the changes that may have cost r a key.
func (p *prover) lostLayers(r *Route) []string {
	return p.changed(func(c decl.Change) bool {
		return p.hasLost(r, c) || c.Server == "" && slices.ContainsFunc(r.Layers, func(l Layer) bool {
			return l.Is(c.Name.Value) && (l.Contract.Optional || c.Was != "" && !l.Is(c.Was))
		})
	})
}

func (p *prover) hasLost(r *Route, c decl.Change) bool {
	return c.Server == p.Name && !slices.ContainsFunc(r.Layers, func(l Layer) bool { return l.Name == c.Name.Value && !l.Sometimes })
}

func (p *prover) changed(matters func(decl.Change) bool) (notes []string) {
	for _, c := range p.changes {
		if len(notes) < 5 && matters(c) {
			notes = append(notes, c.String())
		}
	}
	return notes
}

package page

import (
	"slices"

	"github.com/shallot/shallot/internal/startup/plan"
)

// declaresGuards reports whether the layers and hooks on s have the habit of saying
// that they guard. A complete contract, such as a library's, speaks only for itself.
func declaresGuards(s *plan.Server) bool {
	declares := func(p *plan.Part) bool { return p.Contract.Guards && !p.Contract.Complete }
	return slices.ContainsFunc(s.Routes, func(r *plan.Route) bool {
		return slices.ContainsFunc(r.Layers, func(l plan.Layer) bool { return declares(l.Part) }) ||
			slices.ContainsFunc(r.Hooks, func(h plan.Hook) bool { return declares(h.Part) })
	})
}

// settled returns the columns that a policy requires on all of r's paths.
func (m *matrix) settled(r *plan.Route) (ids []int) {
	for _, policy := range m.server.Policies {
		if !policy.Selects(r) || !policy.Pattern.Covers(r.Pattern) {
			continue
		}
		for _, c := range m.columns {
			if !c.Hook && slices.ContainsFunc(policy.Require, c.part.Is) {
				ids = append(ids, c.ID)
			}
		}
	}
	return ids
}

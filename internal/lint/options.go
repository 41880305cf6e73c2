package lint

import (
	"github.com/shallot/shallot/internal/fault"
	"github.com/shallot/shallot/internal/startup/plan"
	"github.com/shallot/shallot/pipeline"
)

// optionsOutOfRole asks options what they can't do as a handler, or as the hook of an event.
func (l *linter) optionsOutOfRole(s *plan.Server) {
	for _, h := range s.Hooks {
		l.warnOfRole(h.Part, string(h.Event))
	}
	for _, r := range s.Routes {
		if r.Handler.OwnOptions { // a dependency may have other roles too
			l.warnOfRole(r.Handler, "handler")
		}
	}
}

func (l *linter) warnOfRole(p *plan.Part, role string) {
	for _, options := range plan.DeclarersOf[pipeline.RoleWarner](p) {
		for _, warning := range options.RoleWarnings(role) {
			l.Warnf(fault.IdleOption.Named(p.Name), p.At, "%s: %s", p.Name, p.Component.Options.Scrub(warning))
		}
	}
}

// bodyLimits finds a layer whose limit is above max_body wherever it runs.
func (l *linter) bodyLimits(s *plan.Server) {
	var parts []*plan.Part
	highest := map[*plan.Part]int64{}
	for _, r := range s.Routes {
		for _, layer := range r.Layers {
			if _, seen := highest[layer.Part]; !seen {
				parts = append(parts, layer.Part)
			}
			highest[layer.Part] = max(highest[layer.Part], r.MaxBody)
		}
	}
	for _, p := range parts {
		for _, options := range plan.DeclarersOf[pipeline.BodyLimiter](p) {
			if options.MaxBody() > highest[p] {
				l.Warnf(fault.IdleOption.Named(p.Name), p.At, "%s can't raise max_body, which refuses bodies over %d bytes first: raise max_body on the route or the server", p.Name, highest[p])
			}
		}
	}
}

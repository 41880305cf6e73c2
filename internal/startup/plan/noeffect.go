package plan

import "github.com/shallot/shallot/internal/fault"

// declarersOf returns those of a component and its options that are a T.
func declarersOf[T any](p *Part) (found []T) {
	if p == nil || p.Component == nil {
		return nil
	}
	for _, declarer := range p.Component.Declarers {
		if t, ok := declarer.(T); ok {
			found = append(found, t)
		}
	}
	return found
}

// warnOfRole asks the options what they can't do as a handler, or as the hook of an event.
func (sb *serverBuilder) warnOfRole(p *Part, role string) {
	for _, options := range declarersOf[interface{ RoleWarnings(role string) []string }](p) {
		for _, warning := range options.RoleWarnings(role) {
			sb.faults.Warnf(fault.IdleOption.Named(p.Name), p.At, "%s: %s", p.Name, p.Component.Options.Scrub(warning))
		}
	}
}

// checkBodyLimits finds a layer whose limit is above max_body wherever it runs.
func (sb *serverBuilder) checkBodyLimits() {
	var parts []*Part
	highest := map[*Part]int64{}
	for _, r := range sb.Routes {
		for _, l := range r.Layers {
			if _, seen := highest[l.Part]; !seen {
				parts = append(parts, l.Part)
			}
			highest[l.Part] = max(highest[l.Part], r.MaxBody)
		}
	}
	for _, p := range parts {
		for _, options := range declarersOf[interface{ MaxBody() int64 }](p) {
			if options.MaxBody() > highest[p] {
				sb.faults.Warnf(fault.IdleOption.Named(p.Name), p.At, "%s can't raise max_body, which refuses bodies over %d bytes first: raise max_body on the route or the server", p.Name, highest[p])
			}
		}
	}
}

package plan

import (
	"github.com/shallot/shallot/handler/apidoc"
	"github.com/shallot/shallot/internal/fault"
)

// Description is what core.Describe says of the routes under a pattern.
type Description struct {
	At fault.Pos
	*Scope
	describers []apidoc.Describer
}

// Holds reports whether d is about r. An operation has one description for all its
// paths and hosts, so they must all be in d's scope.
func (d *Description) Holds(r *Route) bool {
	return d.Host.Covers(r.Host) && d.Pattern.Covers(r.Pattern) && d.Overlapping(&r.Scope) != nil
}

// Describe implements apidoc.Describer.
func (d *Description) Describe(op *apidoc.Operation) {
	for _, describer := range d.describers {
		if d.HasMethod(op.Method) {
			describer.Describe(op)
		}
	}
}

// describeRoutes puts the descriptions outside each route's own, as their middleware is.
func (s *Server) describeRoutes() {
	for _, r := range s.Routes {
		var outer []apidoc.Describer
		for _, d := range s.Descriptions {
			if d.Holds(r) {
				outer = append(outer, d)
			}
		}
		r.Describers = append(outer, r.Describers...)
	}
}

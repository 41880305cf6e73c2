package lint

import (
	"cmp"
	"net/http"
	"slices"

	"github.com/shallot/shallot/internal/fault"
	"github.com/shallot/shallot/internal/startup/plan"
)

// mounts finds middleware that was meant for a mount, and routes that its files hide.
func (l *linter) mounts(s *plan.Server) {
	for _, m := range s.Mounts {
		name := cmp.Or(m.Prefix, "/")
		for _, use := range m.Skipped {
			l.Warnf(fault.UnguardedMount.Named(use.Name), m.At, "the mount %s is in a group with %q, %s", m.Written, use.Name, plan.NoMiddleware)
		}
		for _, use := range s.Scoped {
			if !use.Scope.Pattern.Covers(s.Unmatched.Pattern) && m.Serves(use.Scope) {
				l.Warnf(fault.UnguardedMount.Named(use.Name), m.At, "the mount %s serves paths under %q, bound to %s at %s, %s",
					name, use.Name, use.Scope.Pattern.Text, use.At, plan.NoMiddleware)
			}
		}
		l.warnOfShadows(s, m, name)
	}
}

func (l *linter) warnOfShadows(s *plan.Server, m *plan.Mount, name string) {
	reads := func(r *plan.Route) bool {
		return (r.Methods == nil || slices.Contains(r.Methods, http.MethodGet)) && r.Overlapping(&m.Scope) != nil && !r.Pattern.Covers(m.Pattern)
	}
	if !slices.ContainsFunc(s.Routes, reads) {
		return
	}
	hidden := map[*plan.Route]string{}
	for _, file := range m.Files() {
		if r, _ := s.Find(http.MethodGet, m.Host.Sample(), file); r != nil && hidden[r] == "" {
			hidden[r] = file
		}
	}
	for _, r := range s.Routes {
		switch {
		case !reads(r):
		case hidden[r] != "":
			l.Warnf(fault.UnreachableRoute.On(r.Label()), m.At, "the mount %s shadows %s at %s: the file %s wins over the route", name, r.Label(), r.At, hidden[r])
		case m.Prefix != "" && m.Pattern.Covers(r.Pattern):
			l.Warnf(fault.UnreachableRoute.On(r.Label()), m.At, "the mount %s shadows %s at %s: a file of that name would win over the route", name, r.Label(), r.At)
		}
	}
}

package lint

import (
	"fmt"
	"net/url"
	"slices"
	"strings"

	"github.com/shallot/shallot/internal/fault"
	"github.com/shallot/shallot/internal/pattern"
	"github.com/shallot/shallot/internal/startup/plan"
	"github.com/shallot/shallot/internal/startup/yamldoc"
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

// idlePrefixes finds a handler whose prefix starts no path that it gets.
// Routes share a handler that has a name, and then one of them is enough.
func (l *linter) idlePrefixes() {
	var idle []*plan.Route
	useful := map[any]bool{}
	handlerOf := func(r *plan.Route) any {
		if c := r.Handler.Component; len(c.Names) > 1 {
			return c.Names[len(c.Names)-2]
		}
		return r.Handler.At
	}
	for _, s := range l.Servers {
		for _, r := range s.Routes {
			switch under := strippedPaths(r.Handler); {
			case under == nil:
			case r.Pattern.Disjoint(under) && !mayRewrite(s, r):
				idle = append(idle, r)
			default:
				useful[handlerOf(r)] = true
			}
		}
	}
	for _, r := range idle {
		if !useful[handlerOf(r)] {
			option, prefix := strippedPrefix(r.Handler)
			text := fmt.Sprintf("%s has no effect, since no path of %s starts with %s", option, r.Label(), prefix)
			l.Warnf(fault.IdleOption.Named(r.Handler.Name).On(r.Label()), r.Handler.At, "%s: %s: correct it, or remove it", r.Handler.Name, r.Handler.Component.Options.Scrub(text))
		}
	}
}

// mayRewrite reports whether anything could change the path before r's handler strips it.
func mayRewrite(s *plan.Server, r *plan.Route) bool {
	return s.Core == nil || s.Core.Component != nil || !r.Handler.Contract.Complete ||
		slices.ContainsFunc(r.Steps(), func(l *plan.Layer) bool { return !l.Contract.Complete })
}

func strippedPrefix(p *plan.Part) (option, prefix string) {
	if found := plan.DeclarersOf[pipeline.PrefixStripper](p); found != nil {
		return found[0].StrippedPrefix()
	}
	return "", ""
}

// strippedPaths returns the paths that p takes a prefix off, or nil if there is no known prefix.
func strippedPaths(p *plan.Part) *pattern.Pattern {
	var text strings.Builder
	_, prefix := strippedPrefix(p)
	for segment := range strings.FieldsFuncSeq(prefix, func(r rune) bool { return r == '/' }) {
		text.WriteString("/" + url.PathEscape(segment))
	}
	if text.Len() == 0 || strings.Contains(text.String(), yamldoc.StandInPrefix) {
		return nil
	}
	under, _ := new(pattern.Parser).Parse(text.String() + "/*")
	return under
}

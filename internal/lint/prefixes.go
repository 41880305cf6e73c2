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

package lint

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"unicode"

	"github.com/shallot/shallot/internal/fault"
	"github.com/shallot/shallot/internal/pattern"
	"github.com/shallot/shallot/internal/startup/plan"
)

// This file warns of patterns that are valid, and miss what they were meant for.

func (l *linter) foreignPatterns() {
	for _, text := range l.Patterns {
		if fix := plan.ForeignSyntax(text.Value); fix != "" {
			l.Warnf(fault.ForeignPattern.Named(text.Value), text.At, "the pattern %q is taken literally: %s", text.Value, fix)
		}
	}
}

func (l *linter) ownMethods() {
	for _, m := range l.OwnMethods {
		if near := fault.Nearest(m.Value, plan.StandardMethods); near != "" {
			l.Warnf(fault.UnknownMethod.Named(m.Value), m.At, "%q is taken as a method of its own (did you mean %q?)", m.Value, near)
		}
	}
}

// strays finds pattern middleware and hooks that run for no route or mount.
// One may well answer requests itself, so it takes a sign that this one doesn't.
func (l *linter) strays(server *plan.Server) {
	if len(server.Scoped)+len(server.Hooks) == 0 {
		return
	}
	routes := indexRoutes(server.Routes)
	check := func(p *plan.Part, s *plan.Scope) {
		paths := &plan.Scope{Pattern: s.Pattern, Host: s.Host} // methods that no route has yet are no slip
		if routes.met[p] || s.Pattern.Covers(server.Unmatched.Pattern) && s.Host == "" ||
			slices.ContainsFunc(routes.overlapping(s.Pattern), func(r *plan.Route) bool { return paths.Overlapping(&r.Scope) != nil }) ||
			slices.ContainsFunc(server.Mounts, func(m *plan.Mount) bool { return paths.Overlapping(&m.Scope) != nil }) {
			return
		}
		fix := routes.nearMiss(s)
		if c := p.Contract; fix == "" && (c.Guards || len(c.Provides)+len(c.Meta) > 0) {
			fix = "correct the pattern, or remove the entry"
		}
		if fix != "" {
			l.Warnf(fault.StrayLayer.Named(p.Name), p.At, "%q is bound to %s, where there is no route: %s", p.Name, s, fix)
		}
	}
	for _, use := range server.Scoped {
		check(use.Part, use.Scope)
	}
	for _, h := range server.Hooks {
		check(h.Part, h.Scope)
	}
}

// routeIndex saves each of many patterns a look at every route.
type routeIndex struct {
	all      []*plan.Route
	patterns pattern.Index
	met      map[*plan.Part]bool // the layers and hooks that some route has
	stems    map[int][]string    // by their number of segments
}

func indexRoutes(routes []*plan.Route) *routeIndex {
	x := &routeIndex{all: routes, met: map[*plan.Part]bool{}, stems: map[int][]string{}}
	for i, r := range routes {
		x.patterns.Add(r.Pattern, i)
		for _, layer := range r.Layers {
			x.met[layer.Part] = true
		}
		for _, h := range r.Hooks {
			x.met[h.Part] = true
		}
	}
	return x
}

func (x *routeIndex) overlapping(p *pattern.Pattern) (routes []*plan.Route) {
	for _, i := range x.patterns.Near(p) {
		if !p.Disjoint(x.all[i].Pattern) {
			routes = append(routes, x.all[i])
		}
	}
	return routes
}

// stemsOf returns the ways in which the routes start, up to that many segments.
func (x *routeIndex) stemsOf(depth int) []string {
	if x.stems[depth] == nil {
		for _, r := range x.all {
			segments := strings.SplitAfter(r.Pattern.Text, "/")
			x.stems[depth] = append(x.stems[depth], strings.TrimSuffix(strings.Join(segments[:min(len(segments), depth+1)], ""), "/"))
		}
		x.stems[depth] = slices.Compact(x.stems[depth])
	}
	return x.stems[depth]
}

// nearMiss says how scope would have to be written to reach a route, if that is close.
func (x *routeIndex) nearMiss(scope *plan.Scope) string {
	stem := literalStem(scope.Pattern.Text)
	if stem == strings.TrimSuffix(scope.Pattern.Text, "/") {
		for _, r := range x.all {
			if strings.HasPrefix(r.Pattern.Text+"/", stem+"/") && scope.Pattern.Disjoint(r.Pattern) {
				return fmt.Sprintf("for the paths below it, such as %s, write %s/*", r.Pattern.Text, stem)
			}
		}
	}
	var hosts []string
	for _, r := range x.overlapping(scope.Pattern) {
		hosts = append(hosts, string(r.Host))
	}
	if near := cmp.Or(fault.Nearest(string(scope.Host), hosts), closeSpelling(stem, x.stemsOf(strings.Count(stem, "/")))); near != "" {
		return fmt.Sprintf("did you mean %s?", near)
	}
	return ""
}

// closeSpelling is fault.Nearest for paths, which may share much and still be unrelated.
func closeSpelling(stem string, stems []string) string {
	segments, letters := strings.Split(stem, "/"), withoutDigits(stem)
	for _, other := range stems {
		// /v1 beside /v2 is no slip.
		if withoutDigits(other) != letters && slices.EqualFunc(segments, strings.Split(other, "/"), func(x, y string) bool {
			return strings.EqualFold(x, y) || len(x) > 3 && fault.Nearest(x, []string{y}) != ""
		}) {
			return other
		}
	}
	return ""
}

// literalStem returns the whole segments before a pattern's first parameter, with no final slash.
func literalStem(text string) string {
	if i := strings.IndexAny(text, "{[*:"); i >= 0 {
		text = text[:strings.LastIndexByte(text[:i], '/')+1]
	}
	return strings.TrimSuffix(text, "/")
}

func withoutDigits(text string) string {
	return strings.Join(strings.FieldsFunc(text, unicode.IsDigit), "")
}

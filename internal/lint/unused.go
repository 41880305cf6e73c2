package lint

import (
	"fmt"
	"reflect"
	"slices"

	"github.com/shallot/shallot/internal/fault"
	"github.com/shallot/shallot/internal/pattern"
	"github.com/shallot/shallot/internal/startup/decl"
	"github.com/shallot/shallot/internal/startup/plan"
)

// This file warns of declarations that were accepted and have no effect.

// idleWithouts finds the names under without that remove a layer from no route.
func (l *linter) idleWithouts() {
	routes, settled := l.routes(), map[decl.Text]bool{}
	for _, r := range routes {
		for _, d := range r.Dropped {
			if d.Reason == plan.Without {
				settled[decl.Text{Value: d.Name, At: d.By}] = true
			}
		}
	}
	for _, r := range routes {
		for _, name := range r.Without {
			if !settled[name] {
				settled[name] = true
				l.Warnf(fault.IdleWithout.Named(name.Value), name.At, "without %q removes nothing: %s", name.Value, adviceForWithout(r, name.Value))
			}
		}
	}
}

func adviceForWithout(r *plan.Route, name string) string {
	for _, l := range r.Layers {
		if l.Name == name {
			return fmt.Sprintf("it acts only on outer levels, and the layer is added at %s: remove it there", l.At)
		}
		if l.Is(name) {
			return fmt.Sprintf("the layer goes by %q here: write that name", l.Name)
		}
	}
	if slices.ContainsFunc(r.Hooks, func(h plan.Hook) bool { return h.Is(name) }) {
		return "that is a hook, which only its own match, host and methods limit"
	}
	return fmt.Sprintf("no outer level gives %s that layer: move the without, or remove it", r.Label())
}

// hasEffect reports whether a level would change a route.
func hasEffect(l *decl.Level) bool {
	return len(l.Middleware)+len(l.Without)+len(l.Meta)+len(l.Requires) > 0 || l.MaxBody != 0 || l.RouteName.Given()
}

func hasRoutes(group *decl.Route) bool {
	return len(group.Static) > 0 || slices.ContainsFunc(group.Routes, func(r *decl.Route) bool { return r.Handler != nil || hasRoutes(r) })
}

func (l *linter) emptyGroups() {
	for _, e := range l.Config.Routes {
		l.warnOfEmptyGroups(e.Value)
	}
	for _, e := range l.Program.Servers {
		l.warnOfEmptyGroups(e.Value.Root.Routes)
	}
}

func (l *linter) warnOfEmptyGroups(entries []*decl.Route) {
	for _, d := range entries {
		if d.Handler == nil && hasEffect(&d.Level) && !hasRoutes(d) {
			l.Warnf(fault.EmptyGroup.Named(d.Prefix.Value), d.At, "this group has no routes, so its middleware and options apply to nothing: declare the routes inside it, or bind the middleware to a pattern")
		}
		l.warnOfEmptyGroups(d.Routes)
	}
}

func (l *linter) idleDescriptions(s *plan.Server) {
	for _, d := range s.Descriptions {
		if !slices.ContainsFunc(s.Routes, d.Holds) {
			l.Warnf(fault.IdleDescribe, d.At, "this Describe applies to no route, since none lies wholly under %s: correct the pattern, or give it to a Group", d.Scope)
		}
	}
}

// unroutedActions finds annotations that no route got. A handler that wraps the
// method, for one, hides them.
func (l *linter) unroutedActions() {
	for _, a := range l.Unrouted {
		if name := a.Controller + "." + a.Name; hasEffect(&a.Level) {
			l.Warnf(fault.IdleAnnotations.Named(name), a.At, "no route leads to %s, so its annotations have no effect: give it a mapping, or make the method itself a route's handler", name)
		}
	}
}

// idleServer warns of a server that can only answer 404. A layer, a hook, an error
// handler or a CoreMiddleware may answer by itself, so any of those is enough.
// A program of workers alone has a server only because every App has.
func (l *linter) idleServer(s *plan.Server) {
	parts := len(s.Routes) + len(s.Mounts) + len(s.Unmatched.Layers) + len(s.Hooks) + len(s.Exceptions)
	if parts == 0 && (len(l.Workers) == 0 || len(l.Servers) > 1) && s.Core.Type() == reflect.TypeOf(l.DefaultCore) {
		l.Warnf(fault.IdleServer.Named(s.Name), s.Settings.At, "server %q has nothing to serve: give it a route or a static mount, or remove it", s.Name)
	}
}

// unreachableRoutes finds routes whose every request goes to others that only
// registration puts first, as {id:\d+} does before {n:[0-9]{4}}.
func (l *linter) unreachableRoutes(s *plan.Server) {
	type shape struct {
		method  string
		host    pattern.Host
		outline string
	}
	ties := map[shape]int{}
	for _, r := range s.Routes {
		tied := false
		for _, v := range r.Verbs(nil) {
			key := shape{v.Method, r.Host, r.Pattern.Forms[0].Outline()}
			ties[key]++
			tied = tied || ties[key] > 1 && ties[key] <= plan.MaxTies
		}
		if !tied {
			continue
		}
		if winner := s.AlwaysBefore(r); winner != nil {
			l.Warnf(fault.UnreachableRoute.On(r.Label()), r.At, "%s is never reached, since %s at %s takes its requests: declare it first", r.Label(), winner.Label(), winner.At)
		}
	}
}

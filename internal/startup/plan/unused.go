package plan

import (
	"fmt"
	"reflect"
	"slices"

	"github.com/shallot/shallot/internal/fault"
	"github.com/shallot/shallot/internal/pattern"
	"github.com/shallot/shallot/internal/startup/decl"
	"github.com/shallot/shallot/internal/startup/yamldoc"
)

// This file warns of declarations that were accepted and have no effect. Most can
// be told only from a whole plan, and a fault elsewhere would make them guesses.

// leads is what planning notes for the warnings that need a whole plan.
type leads struct {
	removals  []*removal
	removalOf map[decl.Text]*removal
	ordered   []*Part                 // whose contracts name other layers
	checked   map[yamldoc.Digest]bool // the components in Plan.built
	metaKeys  map[string]bool         // that have been looked at
	hidden    map[reflect.Type]string // the answers of hiddenContract
}

// removal is what became of one name under a without.
type removal struct {
	name    decl.Text
	removed bool
	route   *Route // the first that it applies to
}

// noteRemoval records that a without was applied to r.
func (b *builder) noteRemoval(name decl.Text, r *Route, removed bool) {
	w := b.removalOf[name]
	if w == nil {
		w = &removal{name: name, route: r}
		b.removalOf[name], b.removals = w, append(b.removals, w)
	}
	w.removed = w.removed || removed
}

func (b *builder) warnOfUnused() {
	for _, w := range b.removals {
		if !w.removed {
			b.faults.Warnf(fault.IdleWithout.Named(w.name.Value), w.name.At, "without %q removes nothing: %s", w.name.Value, w.advice())
		}
	}
	b.warnOfOrderNames()
	for _, c := range b.controllers.all {
		b.warnOfUnrouted(c)
	}
	for _, s := range b.plan.Servers {
		b.warnOfUnreachable(s)
	}
}

func (w *removal) advice() string {
	name := w.name.Value
	for _, l := range w.route.Layers {
		if l.Name == name {
			return fmt.Sprintf("it acts only on outer levels, and the layer is added at %s: remove it there", l.At)
		}
		if l.Is(name) {
			return fmt.Sprintf("the layer goes by %q here: write that name", l.Name)
		}
	}
	if slices.ContainsFunc(w.route.Hooks, func(h Hook) bool { return h.Is(name) }) {
		return "that is a hook, which only its own match, host and methods limit"
	}
	return fmt.Sprintf("no outer level gives %s that layer: move the without, or remove it", w.route.Label())
}

// hasEffect reports whether a level would change a route.
func hasEffect(l *decl.Level) bool {
	return len(l.Middleware)+len(l.Without)+len(l.Meta)+len(l.Requires) > 0 || l.MaxBody != 0 || l.RouteName.Given()
}

func hasRoutes(group *decl.Route) bool {
	return len(group.Static) > 0 || slices.ContainsFunc(group.Routes, func(r *decl.Route) bool { return r.Handler != nil || hasRoutes(r) })
}

func (b *builder) warnOfEmptyGroup(d *decl.Route) {
	if hasEffect(&d.Level) && !hasRoutes(d) {
		b.faults.Warnf(fault.EmptyGroup.Named(d.Prefix.Value), d.At, "this group has no routes, so its middleware and options apply to nothing: declare the routes inside it, or bind the middleware to a pattern")
	}
}

// warnOfUnrouted finds annotations that no route got. A handler that wraps the
// method, for one, hides them.
func (b *builder) warnOfUnrouted(c *controller) {
	const advice = "give it a mapping, or make the method itself a route's handler"
	if c.Abstract {
		return
	}
	for _, a := range c.Actions {
		if l := c.actions[a.Name].level; hasEffect(l.Level) && !l.applied && !b.controllers.isEmbedded(c) {
			b.faults.Warnf(fault.IdleAnnotations.Named(c.Name+"."+a.Name), a.At, "no route leads to %s.%s, so its annotations have no effect: %s", c.Name, a.Name, advice)
		}
	}
}

func (cs *controllers) isEmbedded(c *controller) bool {
	return slices.ContainsFunc(cs.all, func(other *controller) bool {
		return other != c && slices.Contains(cs.lineage(other.Type, map[reflect.Type]bool{}), c)
	})
}

// maxTies bounds how many routes that differ only in constraints are compared.
const maxTies = 32

// warnOfUnreachable finds routes whose every request goes to others that only
// registration puts first, as {id:\d+} does before {n:[0-9]{4}}.
func (b *builder) warnOfUnreachable(s *Server) {
	ties := map[shape]int{}
	for _, r := range s.Routes {
		tied := false
		for _, v := range r.verbs(nil) {
			key := shape{v.Method, r.Host, r.Pattern.Forms[0].Outline()}
			ties[key]++
			tied = tied || ties[key] > 1 && ties[key] <= maxTies
		}
		if !tied {
			continue
		}
		if winner := s.alwaysBefore(r); winner != nil {
			b.faults.Warnf(fault.UnreachableRoute.On(r.Label()), r.At, "%s is never reached, since %s at %s takes its requests: declare it first", r.Label(), winner.Label(), winner.At)
		}
	}
}

// alwaysBefore returns a route that takes requests from r, if r gets none at all.
func (s *Server) alwaysBefore(r *Route) (winner *Route) {
	for _, v := range r.verbs(nil) {
		for _, f := range r.Pattern.Forms {
			for taken := []*pattern.Form{}; ; {
				path, found := pattern.Find([]*pattern.Form{f}, taken)
				if !found {
					break
				}
				if path == "" || len(taken) > maxTies {
					return nil
				}
				other, form := s.Find(v.Method, r.Host.Sample(), path)
				if other == nil || other == r {
					return nil
				}
				winner, taken = other, append(taken, form)
			}
		}
	}
	return winner
}

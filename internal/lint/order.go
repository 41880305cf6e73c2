package lint

import (
	"maps"
	"slices"

	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/internal/fault"
	"github.com/shallot/shallot/internal/startup/plan"
)

// reversedLayers finds a guard and another of a server's own layers that run in the
// reverse of the order in which they were declared. Global layers run before those
// with a pattern, and a narrow pattern before a wide one, which is easy to miss.
func (l *linter) reversedLayers(s *plan.Server) {
	type pair struct{ outer, inner *plan.Use }
	var pairs []pair
	routes := map[pair][]string{}
	for _, r := range s.Routes {
		for i, outer := range r.Layers {
			for j := i + 1; j < len(r.Layers); j++ {
				inner := &r.Layers[j]
				if !isReversed(outer.Use, inner.Use) || !orderMatters(s, outer.Use, inner.Use) || s.Together(r, inner, r.Layers[i:i+1], outer.Name) == nil {
					continue
				}
				p := pair{outer.Use, inner.Use}
				if routes[p] == nil {
					pairs = append(pairs, p)
				}
				routes[p] = append(routes[p], r.Label())
			}
		}
	}
	for _, p := range pairs {
		// The place is that of the layer whose pattern has moved it.
		moved, why := p.outer, "the more specific pattern runs first"
		if p.outer.Source == plan.FromGlobal {
			moved, why = p.inner, "global middleware runs before any with match, host or methods"
		}
		l.Warnf(fault.PatternOrder.Named(moved.Name).On(routes[p]...), moved.At,
			"%q at %s is declared before %q at %s, but runs after it on %s, since %s: give %[1]q a priority of %[7]d, or declare them in the order in which they run",
			p.inner.Name, p.inner.At, p.outer.Name, p.outer.At, routes[p][0], why, p.outer.Priority+1)
	}
}

// isReversed is false where a priority has settled the order.
func isReversed(outer, inner *plan.Use) bool {
	return inner.Declared > 0 && inner.Declared < outer.Declared && inner.Priority == outer.Priority
}

// orderMatters reports whether one of the two may turn requests away before the other sees them.
func orderMatters(s *plan.Server, outer, inner *plan.Use) bool {
	if speaksOfOrder(outer.Part, inner.Part) || speaksOfOrder(inner.Part, outer.Part) {
		return false // the order is proven, or has a warning of its own
	}
	// Of a wide guard's narrow neighbours, only one that may count on the guard is a risk.
	return s.IsGuard(outer.Part, true) || s.IsGuard(inner.Part, true) && (outer.Source == plan.FromGlobal || !outer.Contract.Complete)
}

func speaksOfOrder(p, other *plan.Part) bool {
	c := p.Contract
	return slices.ContainsFunc(slices.Concat(c.Before, c.After, slices.Collect(maps.Keys(c.BetterAfter))), other.Is) ||
		slices.ContainsFunc(c.Requires, func(key handler.AnyKey) bool { return slices.Contains(other.Contract.Provides, key) })
}

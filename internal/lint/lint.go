// Package lint warns of what works, but is unlikely to be what was meant. It reads
// a plan that has no mistakes, and changes nothing.
package lint

import (
	"strings"

	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/internal/fault"
	"github.com/shallot/shallot/internal/startup/container"
	"github.com/shallot/shallot/internal/startup/decl"
	"github.com/shallot/shallot/internal/startup/plan"
	"github.com/shallot/shallot/internal/startup/yamldoc"
)

type linter struct {
	*plan.Draft
	fault.List
	keys []handler.AnyKey // see providedKeys
}

// Check returns the warnings about a plan. Those at one place keep the order of this list.
func Check(draft *plan.Draft) []fault.Fault {
	l := &linter{Draft: draft}

	l.digTags()
	l.optionTags()
	l.unfilledOptions()
	l.missingConstructors()

	l.ownMethods()
	l.foreignPatterns()
	l.idleContracts()
	l.emptyGroups()
	l.metadata()
	l.actions()
	l.idleMessages()
	for _, s := range l.Servers {
		l.optionsOutOfRole(s)
		l.idlePolicies(s)
		l.contractOrder(s)
		l.arguments(s)
		l.reversedLayers(s)
		l.idleDescriptions(s)
		l.mounts(s)
		l.bodyLimits(s)
		l.strays(s)
		l.idleServer(s)
	}

	l.hiddenSettings()
	l.omittedParams()
	l.unusedBindings()
	l.secondInstances()
	l.idleDecorators()
	l.idleGroups()
	l.unclosedValues()

	l.idleWithouts()
	l.contractNames()
	l.idlePrefixes()
	l.unroutedActions()
	for _, s := range l.Servers {
		l.unreachableRoutes(s)
	}
	return l.Warnings()
}

// Instances returns the warnings that only built instances can give. Planning asks
// a zero value for its contract, so it can't see one that depends on fields.
func Instances(p *plan.Plan, scope *container.Scope) []fault.Fault {
	var found fault.List
	seen := map[yamldoc.Digest]bool{}
	for _, part := range withNamed(p.Parts) {
		if part.Component == nil || seen[part.Component.Key] {
			continue
		}
		seen[part.Component.Key] = true
		if needs := decl.Unproven(part.Contract, scope.Value(part.Component)); needs != nil {
			found.Warnf(fault.UnprovenContract.Named(part.Name), part.At, "%q needs %s, which nothing checked, since Contract is asked of a zero value: "+
				"declare that on its options struct, or use di.Declare", part.Name, strings.Join(needs, " and "))
		}
	}
	return found.Warnings()
}

// routes returns the routes of all servers.
func (l *linter) routes() (all []*plan.Route) {
	for _, s := range l.Servers {
		all = append(all, s.Routes...)
	}
	return all
}

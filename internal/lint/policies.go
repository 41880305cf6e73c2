package lint

import (
	"cmp"
	"maps"
	"slices"

	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/internal/fault"
	"github.com/shallot/shallot/internal/startup/plan"
)

// idlePolicies finds policies that guard nothing, and exceptions that exempt nothing.
func (l *linter) idlePolicies(s *plan.Server) {
	for _, p := range s.Policies {
		about := fault.IdlePolicy.Named(cmp.Or(p.Meta, p.Pattern.Text))
		if !slices.ContainsFunc(s.Routes, p.Bears) && !l.Config.OfModule(p.At) {
			l.Warnf(about, p.At, "the policy for %s guards no route", p.String())
		}
		l.warnOfNearMeta(s, p)
		for _, name := range p.Require {
			l.warnOfReplacedGuard(s, p, name)
		}
		for i, except := range p.Except {
			covered := func(r *plan.Route) bool {
				return slices.ContainsFunc(r.Verbs(slices.Concat(p.Methods, except.Methods)), func(v plan.Verb) bool { return v.In(except.Methods) && v.In(p.Methods) })
			}
			needed := func(r *plan.Route) bool {
				return except.Overlapping(&r.Scope) != nil && slices.ContainsFunc(p.Require, func(name string) bool { return !r.AlwaysMeets(name) })
			}
			switch text, routes := p.Written[i], s.Excepted(p, except); {
			case !slices.ContainsFunc(routes, p.Selects):
				l.Warnf(about, text.At, "except: %s doesn't have the metadata %q, so the policy doesn't cover it in any case: remove the entry", text.Value, p.Meta)
			case !slices.ContainsFunc(routes, covered):
				l.Warnf(about, text.At, "except: the policy for %s doesn't cover %s in any case: remove the entry, or add its method to the policy's", p.String(), text.Value)
			case !slices.ContainsFunc(routes, needed):
				l.Warnf(about, text.At, "except: %s has all that the policy requires, and except removes no layer: use without for that, or remove the entry", text.Value)
			}
		}
	}
}

// warnOfNearMeta finds the routes that a slip in a name takes out of a policy.
func (l *linter) warnOfNearMeta(s *plan.Server, p *plan.Policy) {
	if p.Meta == "" {
		return
	}
	for _, r := range s.Routes {
		if _, written := r.Meta[p.Meta]; written || p.Overlapping(&r.Scope) == nil {
			continue
		}
		near := fault.Nearest(p.Meta, slices.Sorted(maps.Keys(r.Meta)))
		if near != "" && !slices.ContainsFunc(s.Policies, func(other *plan.Policy) bool { return other.Meta == near }) {
			l.Warnf(fault.MetadataNearAPolicy.Named(near).On(r.Label()), r.At, "%s has the metadata %q, but the policy at %s goes by %q: correct one of the two", r.Label(), near, p.At, p.Meta)
		}
	}
}

// warnOfReplacedGuard finds a name that meets a policy, though a source has bound it to something that does less.
func (l *linter) warnOfReplacedGuard(s *plan.Server, p *plan.Policy, name string) {
	change, rebound := l.Config.Rebinding(name)
	if !rebound || !slices.ContainsFunc(s.Routes, p.Bears) {
		return
	}
	was, wasKnown := l.Container.ContractOf(change.Was, change.Was == name)
	now, isKnown := l.Container.ContractOf(name, false)
	keepsKeys := !slices.ContainsFunc(was.Provides, func(key handler.AnyKey) bool { return !slices.Contains(now.Provides, key) })
	if wasKnown && isKnown && !now.Guards && (was.Guards || !keepsKeys || now.Complete && !was.Complete) {
		l.Warnf(fault.ReplacedGuard.Named(name), change.At, "%q no longer stands for %q, and what it stands for is no guard, so the policy at %s is met only in name: bind it to a guard", name, change.Was, p.At)
	}
}

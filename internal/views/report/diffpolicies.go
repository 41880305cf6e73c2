package report

import (
	"slices"
	"strings"

	"github.com/shallot/shallot/internal/startup/plan"
)

// comparePolicies reports each policy of old whose demands next no longer makes
// in full. That matters even while every route still has the layers.
func (d *Diff) comparePolicies(old, next *plan.Server) {
	if old == nil || next == nil {
		return // its routes are reported
	}
	for _, p := range old.Policies {
		freed := slices.DeleteFunc(endpoints(next), func(e endpoint) bool { return !frees(p, next.Policies, e) })
		edit := Edit{Kind: changed, Subject: "policy", Name: p.String()}
		heirs := slices.DeleteFunc(slices.Clone(next.Policies), func(q *plan.Policy) bool {
			return q.Pattern.Disjoint(p.Pattern) || !slices.ContainsFunc(p.Require, func(name string) bool { return slices.Contains(q.Require, name) })
		})
		losses := policyLosses(p, heirs)
		switch {
		case len(heirs) == 0:
			edit.Kind, edit.Detail = removed, "it required "+strings.Join(p.Require, ", ")
		case losses != nil:
			edit.Detail = "weakened: " + strings.Join(losses, "; ")
		case len(freed) > 0:
			edit.Detail = "weakened: more is exempt"
		default:
			continue
		}
		edit.Detail += " (server " + old.Name + ", " + p.At.String() + ")"
		d.change(edit)
		for _, e := range freed {
			d.record(e, edit, e.At.String())
		}
	}
}

// policyLosses words the layers, paths and methods that p has and its heirs lack.
func policyLosses(p *plan.Policy, heirs []*plan.Policy) (losses []string) {
	for _, name := range p.Require {
		var narrower []string
		missed := plan.MethodSamples(p.Methods, heirs)
		for _, q := range heirs {
			if !slices.Contains(q.Require, name) {
				continue
			}
			if narrower = append(narrower, q.String()); q.Pattern.Covers(p.Pattern) && (q.Meta == "" || q.Meta == p.Meta) {
				missed = slices.DeleteFunc(missed, q.HasMethod)
			}
		}
		if narrower == nil {
			losses = append(losses, "no longer requires "+name)
		} else if len(missed) > 0 {
			losses = append(losses, "requires "+name+" only for "+strings.Join(narrower, " and "))
		}
	}
	return losses
}

// frees reports whether p would demand a layer of e that none of policies does.
func frees(p *plan.Policy, policies []*plan.Policy, e endpoint) bool {
	if e.Handler == nil || !p.Bears(e.Route) {
		return false
	}
	var methods []string
	if e.method != "" {
		methods = []string{e.method}
	}
	for _, method := range plan.MethodSamples(methods, append(slices.Clip(policies), p)) {
		demands := func(q *plan.Policy) bool {
			return q.Selects(e.Route) && q.HasMethod(method) && !q.ExemptsMethod(e.Route, method)
		}
		for _, name := range p.Require {
			if demands(p) && !slices.ContainsFunc(policies, func(q *plan.Policy) bool {
				return slices.Contains(q.Require, name) && (q.Pattern.Covers(e.Pattern) || q.Pattern.Covers(p.Pattern)) && demands(q)
			}) {
				return true
			}
		}
	}
	return false
}

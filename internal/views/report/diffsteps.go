package report

import (
	"cmp"
	"slices"
	"strings"

	"github.com/shallot/shallot/internal/startup/container"
	"github.com/shallot/shallot/internal/startup/plan"
	"github.com/shallot/shallot/internal/startup/yamldoc"
	"github.com/shallot/shallot/pipeline"
)

const unset = "(unset)"

// step is a member of an ordered list: a layer, a hook or an error handler.
type step struct {
	*plan.Part
	when      string // "" if it always runs
	condition string // when, apart from its spelling
}

func (s *step) limit(word string, scope *plan.Scope) {
	s.when = strings.TrimSpace(s.when + " " + word + " " + scope.String())
	s.condition += word + shapeOf(scope) + strings.Join(slices.Sorted(slices.Values(scope.Methods)), ",")
}

func layerSteps(r *plan.Route) (steps []step) {
	for _, l := range r.Layers {
		s := step{Part: l.Part}
		if l.Sometimes {
			s.limit("only on", l.Scope)
		}
		for _, scope := range l.Unless {
			s.limit("except on", scope)
		}
		steps = append(steps, s)
	}
	return steps
}

func hookSteps(r *plan.Route, event pipeline.Event) (steps []step) {
	for _, h := range r.Hooks {
		s := step{Part: h.Part}
		if h.Sometimes {
			s.limit("only on", h.Scope)
		}
		if h.Event == event {
			steps = append(steps, s)
		}
	}
	return steps
}

func partSteps(parts []*plan.Part) (steps []step) {
	for _, p := range parts {
		steps = append(steps, step{Part: p})
	}
	return steps
}

type recorder func(edit Edit, at string)

func compareSteps(about Edit, old, next []step, record recorder) {
	note := func(kind, name, detail, at string) {
		about.Kind, about.Name, about.Detail = kind, name, detail
		record(about, at)
	}
	partners := pair(old, next)
	for i, s := range old {
		if !slices.Contains(partners, i) {
			note(removed, s.Name, s.when, s.At.String())
		}
	}
	var order []int // of the steps on both sides: their places in old, as next has them
	for i, s := range next {
		if partners[i] < 0 {
			note(added, s.Name, s.when, s.At.String())
			continue
		}
		was := old[partners[i]]
		order = append(order, partners[i])
		if was.condition != s.condition {
			note(changed, s.Name, "runs "+cmp.Or(was.when, "always")+" → "+cmp.Or(s.when, "always"), s.At.String())
		}
		if details := partChanges(was.Part, s.Part); details != nil {
			note(changed, s.Name, strings.Join(details, "; "), s.At.String())
		}
	}
	if before, after := moved(order); len(after) > 0 {
		note(reordered, "", names(old, before)+" → "+names(old, after), next[slices.Index(partners, after[0])].At.String())
	}
}

// pair returns, for each step of next, the index of its counterpart in old, or
// -1. Where a name is used twice, the closest likeness pairs first.
func pair(old, next []step) []int {
	partners := slices.Repeat([]int{-1}, len(next))
	taken := make([]bool, len(old))
	same := func(a, b step) bool { return len(partChanges(a.Part, b.Part)) == 0 }
	for _, alike := range []func(a, b step) bool{
		func(a, b step) bool { return a.condition == b.condition && same(a, b) },
		same,
		func(a, b step) bool { return a.condition == b.condition },
		func(step, step) bool { return true },
	} {
		for i, s := range next {
			for j := 0; j < len(old) && partners[i] < 0; j++ {
				if !taken[j] && old[j].Name == s.Name && alike(old[j], s) {
					partners[i], taken[j] = j, true
				}
			}
		}
	}
	return partners
}

// moved returns the stretch of order that isn't sorted, as it was and as it is.
func moved(order []int) (before, after []int) {
	before, after = slices.Sorted(slices.Values(order)), order
	for len(after) > 0 && before[0] == after[0] {
		before, after = before[1:], after[1:]
	}
	for n := len(after) - 1; n >= 0 && before[n] == after[n]; n-- {
		before, after = before[:n], after[:n]
	}
	return before, after
}

func names(steps []step, indexes []int) string {
	var all []string
	for _, i := range indexes {
		name := steps[i].Name
		if slices.ContainsFunc(indexes, func(j int) bool { return j != i && steps[j].Name == name }) {
			name += " " + shorten(flow(steps[i].Options()))
		}
		all = append(all, name)
	}
	return strings.Join(all, ", ")
}

func compareSingle(subject string, old, next *plan.Part, record recorder) {
	details := []string{"was " + old.Name}
	if old.Name == next.Name {
		details = partChanges(old, next)
	}
	if details != nil {
		record(Edit{Kind: changed, Subject: subject, Name: next.Name, Detail: strings.Join(details, "; ")}, next.At.String())
	}
}

// compareScoped compares what the two routes' actions take, if they have the same one.
func compareScoped(old, next *plan.Route, record recorder) {
	if old.Handler.Name != next.Handler.Name {
		return
	}
	var details []string
	for _, call := range next.Scoped {
		i := slices.IndexFunc(old.Scoped, func(was *plan.ScopedCall) bool { return was.Provider == call.Provider })
		if i < 0 {
			details = append(details, "takes what "+call.FuncName+" returns")
		} else if call.Shared != nil && old.Scoped[i].Shared != nil {
			details = append(details, dependencyChanges(old.Scoped[i].Shared, call.Shared, call.FuncName+": ", nil)...)
		}
	}
	if details != nil {
		record(Edit{Kind: changed, Subject: "handler", Name: next.Handler.Name, Detail: strings.Join(details, "; ")}, next.Handler.At.String())
	}
}

// partChanges compares two parts of the same name.
func partChanges(old, next *plan.Part) []string {
	switch a, b := old.Component, next.Component; {
	case a == nil && b == nil:
		return nil // a value from Go, which both plans share
	case a == nil || b == nil:
		return []string{"is another component of the same name"}
	default:
		return componentChanges(a, b, "", nil)
	}
}

// componentChanges stops at what is on the path already, where a decorator leads back.
func componentChanges(old, next *container.Component, prefix string, path []yamldoc.Digest) (details []string) {
	if old.Key == next.Key || slices.Contains(path, next.Key) {
		return nil
	}
	if !old.SameProvider(next) {
		return []string{prefix + "is " + old.ProviderName() + " → " + next.ProviderName()}
	}
	for _, key := range unionOfKeys(old.Digests, next.Digests) {
		if old.Digests[key] != next.Digests[key] && !sameEffect(old, next, key) {
			details = append(details, optionChanges(prefix+key, old.Options.Values[key], next.Options.Values[key])...)
		}
	}
	details = append(details, dependencyChanges(old, next, prefix, path)...)
	// A name that came or went has been told as a change of its option.
	named := old.Named()
	for _, n := range next.Named() {
		if i := slices.IndexFunc(named, func(was container.Named) bool { return was.Option == n.Option && was.Names[0] == n.Names[0] }); i >= 0 {
			details = append(details, componentChanges(named[i].Component, n.Component, prefix+n.Option+" "+n.Names[0]+": ", append(path, next.Key))...)
			named = slices.Delete(named, i, i+1)
		}
	}
	return details
}

func dependencyChanges(old, next *container.Component, prefix string, path []yamldoc.Digest) (details []string) {
	before, after := old.Dependencies(), next.Dependencies()
	for i := range min(len(before), len(after)) {
		details = append(details, componentChanges(before[i], after[i], prefix+"dependency "+after[i].Names[0]+": ", append(path, next.Key))...)
	}
	return details
}

// optionChanges words how an option differs. The values have been redacted.
func optionChanges(key string, old, next any) (details []string) {
	show := func(value any) string {
		if value == nil {
			return unset
		}
		return flow(value)
	}
	before, wasMap := old.(map[string]any)
	after, isMap := next.(map[string]any)
	a, b := show(old), show(next)
	switch {
	case a == b && (old == nil || strings.Contains(a, yamldoc.Hidden)):
		return []string{key + " differs in a hidden value"}
	case a == b:
		return nil // a path, which is relative to another directory on each side
	case !wasMap || !isMap:
		return []string{key + " " + a + " → " + b}
	}
	for _, inner := range unionOfKeys(before, after) {
		if x, y := show(before[inner]), show(after[inner]); x != y {
			details = append(details, optionChanges(key+"."+inner, before[inner], after[inner])...)
		} else if strings.Contains(x, yamldoc.Hidden) {
			details = append(details, key+"."+inner+" is hidden, and may differ too")
		}
	}
	return details
}

func unionOfKeys[V any](a, b map[string]V) []string {
	return slices.Compact(slices.Sorted(slices.Values(append(sortedKeys(a), sortedKeys(b)...))))
}

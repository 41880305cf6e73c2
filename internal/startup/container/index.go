package container

import (
	"reflect"
	"slices"

	"github.com/shallot/shallot/internal/fault"
)

// index finds providers by name, type and group.
type index struct {
	all     []*Provider
	named   map[string][]*Provider
	typed   map[reflect.Type][]*Provider
	byLabel map[string][]reflect.Type
	groups  map[string][]Member
}

// newIndex takes each registered result, and the registrations in extra.
func newIndex(results, extra []*Provider, faults *fault.List) index {
	x := index{
		named:   map[string][]*Provider{},
		typed:   map[reflect.Type][]*Provider{},
		byLabel: map[string][]reflect.Type{},
		groups:  map[string][]Member{},
	}
	for _, p := range extra {
		results = append(slices.Clip(results), p.source.providers...)
	}
	for _, p := range results {
		if x.addName(p, faults) && x.addType(p, faults) {
			x.all = append(x.all, p)
			for _, m := range p.Memberships() {
				x.groups[m.Group] = append(x.groups[m.Group], m)
			}
		}
	}
	return x
}

// addName reports a name that is taken. Register's name belongs to one
// registration. A tag's is dig's kind, which each type may have once.
func (x *index) addName(p *Provider, faults *fault.List) bool {
	if p.Name == "" {
		return true
	}
	var kept []*Provider
	for _, old := range x.named[p.Name] {
		switch {
		case old.Type != p.Type && (old.Tagged() || p.Tagged() || old.source == p.source):
			kept = append(kept, old)
		case old.Default:
		case p.Default:
			return true
		default:
			faults.Addf(p.At, "%q is already registered at %s", p.Name, old.At)
			return false
		}
	}
	x.named[p.Name] = append(kept, p)
	return true
}

func (x *index) addType(p *Provider, faults *fault.List) bool {
	if !p.FoundByType() {
		return true
	}
	for _, old := range x.typed[p.Type] {
		if rank(old) == 0 && rank(p) == 0 {
			faults.Addf(p.At, "%s is already provided at %s (give one a name with Register)", p.Type, old.At)
			return false
		}
	}
	if x.typed[p.Type] == nil {
		x.byLabel[TypeName(p.Type)] = append(x.byLabel[TypeName(p.Type)], p.Type)
	}
	x.typed[p.Type] = append(x.typed[p.Type], p)
	return true
}

// stands is false for a default that has lost its name to another.
func (x *index) stands(p *Provider) bool { return p.Name == "" || slices.Contains(x.named[p.Name], p) }

// rank orders the providers of one type: unnamed before named, defaults last.
func rank(p *Provider) (n int) {
	if p.Default {
		n += 2
	}
	if p.Name != "" {
		n++
	}
	return n
}

// ProvidersOf returns the providers of t that have the best rank.
func (x *index) ProvidersOf(t reflect.Type) []*Provider {
	var best []*Provider
	for _, p := range x.typed[t] {
		switch {
		case !x.stands(p):
		case best == nil || rank(p) < rank(best[0]) || p.Default && p.Name == "" && rank(p) == rank(best[0]):
			best = []*Provider{p}
		case rank(p) == rank(best[0]):
			best = append(best, p)
		}
	}
	return best
}

// OnlyProvider returns nil unless exactly one provider is the best for t.
func (x *index) OnlyProvider(t reflect.Type) *Provider {
	if providers := x.ProvidersOf(t); len(providers) == 1 {
		return providers[0]
	}
	return nil
}

// choose returns the providers of a name that suit role best. If none does, it
// returns one all the same, for the caller to say why not.
func (x *index) choose(name string, role Role) []*Provider {
	best := x.named[name]
	for _, better := range []func(*Provider) bool{
		func(p *Provider) bool { return p.Type == role.want },
		func(p *Provider) bool { return role.suits() == nil || role.suits()(p.Type) },
		func(p *Provider) bool { return !p.Default },
		func(p *Provider) bool { return !p.Tagged() },
	} {
		if left := slices.DeleteFunc(slices.Clone(best), func(p *Provider) bool { return !better(p) }); len(left) > 0 {
			best = left
		}
	}
	// Of one constructor's results, the first stands for it.
	return slices.CompactFunc(slices.Clone(best), func(a, b *Provider) bool { return a.source == b.source })
}

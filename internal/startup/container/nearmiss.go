package container

import (
	"reflect"
	"slices"

	"github.com/shallot/shallot/internal/fault"
)

// warnOfNearOptional speaks up when an optional input stays zero although the
// container has something much like it.
func (r *Resolver) warnOfNearOptional(k key, at fault.Pos, who string) {
	const problem = "%s goes without %s, which is optional, "
	if k.name != "" {
		// Names such as db1 and db2 are near, so only one that nobody asks for counts.
		names := slices.DeleteFunc(r.Names(assignableTo(k.typ)), r.isAskedFor)
		if near := fault.Nearest(k.name, names); near != "" {
			r.faults.Warnf(at, problem+"since nothing has that name (did you mean %q?)", who, k, near)
		}
		return
	}
	if providers := r.providersOf(k.typ); len(providers) > 1 {
		r.faults.Warnf(at, problem+"since %s all provide it: choose one with a name tag", who, k, labels(providers))
	} else if p := r.otherStars(k.typ); p != nil {
		r.faults.Warnf(at, problem+"but %s is provided at %s: take that", who, k, p.Type, p.At)
	}
}

// isAskedFor reports whether any constructor takes a dependency by this name.
func (r *Resolver) isAskedFor(name string) bool {
	return slices.ContainsFunc(r.all, func(p *Provider) bool {
		return slices.Contains(p.Inject, name) || slices.ContainsFunc(p.source.inputs, func(in slot) bool { return in.key().name == name })
	})
}

// otherStars returns a provider of *T for a T, or of T for a *T.
func (r *Resolver) otherStars(t reflect.Type) *Provider {
	for _, other := range r.byLabel[TypeName(t)] {
		if providers := r.providersOf(other); other != t && pointee(other) == pointee(t) && providers != nil {
			return providers[0]
		}
	}
	return nil
}

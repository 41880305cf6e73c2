package container

import (
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strings"

	"github.com/shallot/shallot/internal/fault"
	"github.com/shallot/shallot/internal/startup/decl"
)

// Finish reports what can be judged only once a plan has asked for all that it
// needs. reserved are names that the caller resolves itself, and types are those
// that it may ask for.
func (r *Resolver) Finish(reserved, types []string) {
	r.checkSettings()
	r.check()
	r.checkBindings(reserved, types)
	r.warnOfSecondInstances()
	r.warnOfIdleDecorators()
	r.warnOfIdleGroups()
}

// checkBindings reports bindings and replacements that can't be what was meant,
// even if nothing uses them.
func (r *Resolver) checkBindings(reserved, types []string) {
	// A fake hides what the real constructor would have used, and so may a mistake.
	unused := func(name string) bool {
		return !r.used[name] && !r.followed[name] && len(r.fakes)+r.faults.Added() == 0
	}
	for _, p := range slices.Concat(r.all, slices.Collect(maps.Values(r.decorators))) {
		types = append(types, TypeName(p.Type))
		for _, in := range p.source.params {
			types = append(types, TypeName(in.Type))
		}
	}
	configured := map[string]bool{}
	for _, e := range r.config.Dependencies {
		if !e.Value.Use.Given() && e.Value.With == nil {
			r.faults.Addf(e.Key.At, "%q is bound to nothing", e.Key.Value)
		}
		configured[e.Key.Value] = true
		if r.checkSpelling(e.Key, types); unused(e.Key.Value) {
			r.faults.Warnf(fault.UnusedDependency.Named(e.Key.Value), e.Key.At, "nothing uses the dependency %q, so it is never built: %s", e.Key.Value, r.adviceForUnused(e))
		}
	}
	for _, name := range slices.Sorted(maps.Keys(r.bindings)) {
		if !configured[name] && r.boundType[name] == nil {
			r.checkSpelling(decl.Text{Value: name, At: r.bindings[name].Use.At}, types)
			if unused(name) && r.named[name] == nil {
				r.warnOfNearBinding(name)
			}
		}
		if target := r.bindings[name].Use; target.Value != "" && !r.used[name] && !slices.Contains(reserved, r.last(target.Value)) {
			r.checkUnused(decl.Ref{Use: decl.Text{Value: name, At: target.At}}, reserved)
		}
	}
	for name, fake := range r.fakes {
		if _, bound := r.bindings[name]; !bound && r.named[name] == nil && !slices.Contains(types, name) && !r.used[name] {
			r.faults.Addf(fake.At, "there is no %q to replace%s", name, fault.Suggest(name, r.Names(nil)))
		}
	}
}

// checkSpelling reports a bound name that narrowly misses one of types.
func (r *Resolver) checkSpelling(bound decl.Text, types []string) {
	name := bound.Value
	if strings.Contains(name, ".") && !slices.Contains(types, name) && r.named[name] == nil && !r.used[name] && !r.followed[name] {
		if near := fault.Nearest(name, types); near != "" {
			r.faults.Addf(bound.At, "nothing uses the type %q (did you mean %q?)", name, near)
		}
	}
}

// checkUnused checks names and option keys, but not whether the options are complete.
func (r *Resolver) checkUnused(ref decl.Ref, reserved []string) {
	if l := r.follow(ref, nil, Role{Name: "dependency", Also: reserved}); l != nil && l.Provider != nil {
		r.decodeOptions(l)
	}
}

func (r *Resolver) adviceForUnused(e decl.Entry[decl.Ref]) string {
	if near := fault.Nearest(e.Key.Value, slices.Collect(maps.Keys(r.used))); near != "" && !r.hasEntry(near) {
		return fmt.Sprintf("did you mean %q?", near)
	}
	for _, p := range r.named[r.last(e.Key.Value)] {
		if p.Type.Implements(reflect.TypeFor[Worker]()) {
			return "list it under workers, or remove it"
		}
	}
	return "refer to it, or remove it"
}

func (r *Resolver) hasEntry(name string) bool { return r.config.Dependencies.Get(name).Use.Given() }

// warnOfNearBinding speaks up when Go code binds what is almost a name in use.
// Any other name may be there for another configuration.
func (r *Resolver) warnOfNearBinding(name string) {
	near := fault.Nearest(name, slices.Collect(maps.Keys(r.used)))
	if _, bound := r.bindings[near]; near != "" && !bound && near != r.last(name) {
		r.faults.Warnf(fault.UnusedDependency.Named(name), r.bindings[name].Use.At, "nothing uses the name %q that is bound here: did you mean %q?", name, near)
	}
}

package container

import (
	"maps"
	"slices"
	"strings"

	"github.com/shallot/shallot/internal/fault"
	"github.com/shallot/shallot/internal/startup/decl"
)

// CheckBindings reports bindings and replacements that can't be what was meant,
// even if nothing uses them. reserved are names that the caller resolves itself,
// and types are those that it may ask for.
func (r *Resolver) CheckBindings(config decl.Ordered[decl.Ref], reserved, types []string) {
	for _, p := range slices.Concat(r.all, slices.Collect(maps.Values(r.decorators))) {
		types = append(types, TypeName(p.Type))
		for _, in := range p.source.inputs {
			types = append(types, TypeName(in.typ))
		}
	}
	configured := map[string]bool{}
	for _, e := range config {
		if !e.Value.Use.Given() && e.Value.With == nil {
			r.faults.Addf(e.Key.At, "%q is bound to nothing", e.Key.Value)
		}
		configured[e.Key.Value] = true
		r.checkSpelling(e.Key, types)
	}
	for _, name := range slices.Sorted(maps.Keys(r.bindings)) {
		if !configured[name] && r.boundType[name] == nil {
			r.checkSpelling(decl.Text{Value: name, At: r.bindings[name].Use.At}, types)
		}
		if target := r.bindings[name].Use; target.Value != "" && !r.used[name] && !slices.Contains(reserved, r.Last(r.bindings[name]).Use.Value) {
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
	if strings.Contains(name, ".") && !slices.Contains(types, name) && r.named[name] == nil && !r.used[name] {
		if near := fault.Nearest(name, types); near != "" {
			r.faults.Addf(bound.At, "nothing uses the type %q (did you mean %q?)", name, near)
		}
	}
}

// checkUnused checks names and option keys, but not whether the options are complete.
func (r *Resolver) checkUnused(ref decl.Ref, reserved []string) {
	if t := r.follow(ref, nil, Role{Name: "dependency", Also: reserved}); t != nil && t.provider != nil {
		r.decodeOptions(t, r.optionsType(t.provider, t.hasOptions()))
	}
}

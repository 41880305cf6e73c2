package container

import (
	"maps"
	"slices"
	"strings"

	"github.com/shallot/shallot/internal/fault"
	"github.com/shallot/shallot/internal/startup/decl"
)

// Finish reports what can be judged only once a plan has asked for all that it
// needs. reserved are names that the caller resolves itself, and types are those
// that it may ask for.
func (r *Resolver) Finish(commands []decl.Command, reserved, types []string) {
	// The service may have no use for a module's settings or commands. So options that it
	// hasn't written, and that no server needs, are judged only when a command takes them.
	r.options.Spared = r.isUnwritten
	for _, c := range commands {
		r.Command(c)
	}
	r.checkSettings()
	r.check()
	r.checkBindings(reserved, types)
}

// Finished is Finish where only one component is wanted. It reports whether that can be built.
func (r *Resolver) Finished() bool {
	r.check()
	return !r.failed && r.faults.Added() == 0
}

// checkBindings reports bindings and replacements that can't be what was meant,
// even if nothing uses them.
func (r *Resolver) checkBindings(reserved, types []string) {
	// A fake hides what the real constructor would have used.
	unused := func(name string) bool {
		return !r.used[name] && !r.followed[name] && len(r.fakes) == 0
	}
	for _, p := range slices.Concat(r.all, r.Decorators(), r.ScopedProviders) {
		types = append(types, TypeName(p.Type))
		for _, in := range p.source.params {
			types = append(types, TypeName(in.Type))
		}
	}
	configured, ofModule := map[string]bool{}, map[string]bool{}
	for _, e := range r.config.Dependencies {
		if !e.Value.Use.Given() && e.Value.With == nil {
			r.faults.Addf(e.Key.At, "%q is bound to nothing", e.Key.Value)
		}
		if configured[e.Key.Value] = true; r.config.OfModule(e.Key.At) {
			ofModule[e.Key.Value] = true
		} else if r.checkSpelling(e.Key, types); unused(e.Key.Value) {
			r.Unused = append(r.Unused, Unused{Name: e.Key, Target: r.last(e.Key.Value)})
		}
	}
	for _, name := range slices.Sorted(maps.Keys(r.bindings)) {
		if ofModule[name] {
			continue // the service may have no use for it, and lack what it names
		}
		if !configured[name] && r.boundType[name] == nil {
			bound := decl.Text{Value: name, At: r.bindings[name].Use.At}
			if r.checkSpelling(bound, types); unused(name) && r.named[name] == nil {
				r.Unused = append(r.Unused, Unused{Name: bound, Target: r.last(name), FromGo: true})
			}
		}
		isScoped := func(p *Provider) bool { return p.Label() == r.last(name) }
		if target := r.bindings[name].Use; target.Value != "" && !r.used[name] && !slices.Contains(reserved, r.last(target.Value)) && !slices.ContainsFunc(r.ScopedProviders, isScoped) {
			r.checkUnused(decl.Ref{Use: decl.Text{Value: name, At: target.At}}, reserved)
		}
	}
	for name, fake := range r.fakes {
		if !r.IsBound(name) && r.named[name] == nil && !slices.Contains(types, name) && !r.used[name] {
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

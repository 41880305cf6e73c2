package container

import (
	"reflect"
	"slices"

	"github.com/shallot/shallot/internal/fault"
	"github.com/shallot/shallot/internal/fields"
	"github.com/shallot/shallot/internal/startup/container/options"
	"github.com/shallot/shallot/internal/startup/decl"
	"github.com/shallot/shallot/internal/startup/yamldoc"
)

// AddSettings provides t, a struct or a pointer to one, from a section of the
// settings. It is a component whose options are that section, so it is checked,
// hidden and rebuilt like any other.
func (r *Registry) AddSettings(at fault.Pos, section string, t reflect.Type) {
	r.mu.Lock()
	defer r.mu.Unlock()
	decoded := fields.Indirect(t)
	switch {
	case section == "":
		r.faults.Addf(at, "Settings needs the name of a section")
		return
	case decoded.Kind() != reflect.Struct:
		r.faults.Addf(at, "the settings %q must be a struct, but this is %s", section, t)
		return
	case slices.ContainsFunc(r.providers, func(p *Provider) bool { return p.Section() == section && p.Type == t }):
		return // as when several Apps on one container declare it
	}
	fn := reflect.MakeFunc(reflect.FuncOf([]reflect.Type{decoded}, []reflect.Type{t}, false), func(args []reflect.Value) []reflect.Value {
		value := reflect.New(decoded)
		if value.Elem().Set(args[0]); t == decoded {
			value = value.Elem()
		}
		return []reflect.Value{value}
	})
	if p := (&Provider{At: at, Name: "settings." + section}); p.initFunc("type", fn, &r.faults) {
		p.source.section = section
		r.providers = append(r.providers, p)
	}
}

// Section returns the section of the settings that p is decoded from, or "".
func (p *Provider) Section() string { return p.source.section }

// takeSection makes a section the options at the end of l.
func (r *Resolver) takeSection(l *lookup, section string) {
	if l.HasOptions() {
		r.faults.Addf(l.At, "%q takes no with: write its values under settings", l.Provider.Name)
	}
	l.With, l.Struct, l.Owner, l.At = nil, nil, "", l.Provider.At
	if i := slices.IndexFunc(r.config.Settings, func(e decl.Entry[*yamldoc.Node]) bool { return e.Key.Value == section }); i >= 0 {
		l.With, l.At = r.config.Settings[i].Value, r.config.Settings[i].Key.At
	}
}

// isUnwritten reports whether the service has said nothing of a component's options.
func (r *Resolver) isUnwritten(given *options.Given) bool {
	ofService := func(n *yamldoc.Node) bool { return !r.config.OfModule(n.At) }
	return given.Struct == nil && given.With.Find(ofService) == nil
}

// checkSettings checks every section, whether or not the plan uses it.
func (r *Resolver) checkSettings() {
	var declared []string
	for _, p := range r.all {
		if p.Section() == "" {
			continue
		}
		declared = append(declared, p.Section())
		r.ByName(decl.Ref{Use: decl.Text{Value: p.Name, At: p.At}}, Role{Name: "dependency"})
	}
	for _, e := range r.config.Settings {
		if name := e.Key.Value; !slices.Contains(declared, name) {
			if fault.Nearest(name, declared) != "" {
				r.faults.Addf(e.Key.At, "unknown settings section %q%s", name, fault.Suggest(name, declared))
			} else {
				r.faults.Addf(e.Key.At, "unknown settings section %q%s: declare it with di.Settings or //shallot:settings", name, fault.Suggest(name, declared))
			}
		}
	}
}

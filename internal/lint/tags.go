package lint

import (
	"cmp"
	"reflect"
	"slices"
	"strings"

	"github.com/shallot/shallot/internal/fault"
	"github.com/shallot/shallot/internal/fields"
	"github.com/shallot/shallot/internal/startup/container"
	"github.com/shallot/shallot/internal/startup/yamldoc"
	"github.com/shallot/shallot/pipeline"
)

// misspelt returns a pair in tag that has no effect, and the key that meant says it
// was likely to have. With a space or without quotes, Go doesn't read a pair.
func misspelt(tag reflect.StructTag, meant func(key string) string) (pair, key string) {
	pairs, _ := fields.Pairs(tag)
	for _, p := range pairs {
		if _, read := tag.Lookup(meant(p.Key)); meant(p.Key) != "" && !read {
			return p.Text, meant(p.Key)
		}
	}
	return "", ""
}

func digKey(key string) string {
	if slices.Contains(container.DigTags, key) {
		return key
	}
	return fault.Nearest(key, container.DigTags)
}

// optionKey returns "" for a key that says nothing about options.
func optionKey(key string) string {
	if tag := fields.Meant(key, fields.OnOptions); tag.On != 0 {
		return cmp.Or(tag.Ours, tag.Key)
	}
	return ""
}

// digTags finds tags that dig would pass over.
func (l *linter) digTags() {
	for _, result := range l.functions() {
		p, out := result.First(), result.Result()
		about := fault.IdleTag.Named(p.Label())
		slots := []container.Slot{out}
		if result == p {
			slots = slices.Concat(p.Params(), slots)
		}
		for _, s := range slots {
			if pair, meant := misspelt(s.Tag, digKey); pair != "" {
				l.Warnf(about, p.At, `the tag %s on a %s has no effect: write %s:"…"`, pair, s.Type, meant)
			}
		}
		if out.Optional() {
			l.Warnf(about, p.At, "optional has no effect on a %s in a dig.Out: put it on the field that takes it", out.Type)
		}
		if p.Func().IsValid() && out.HasGroupFields() {
			l.Warnf(about, p.At, "the group tags of %s have no effect: embed dig.Out", out.Type)
		}
	}
}

// optionTags looks once at the options struct of each provider that the plan uses.
func (l *linter) optionTags() {
	seen := map[*container.Provider]bool{}
	for _, use := range l.Container.Uses {
		if use.Options.IsValid() && !seen[use.Provider] {
			seen[use.Provider] = true
			l.warnOfOptionTags(use.Provider, use.Options.Type())
		}
	}
}

// warnOfOptionTags speaks up for what was meant to fill or check p's options, and won't.
func (l *linter) warnOfOptionTags(p *container.Provider, typ reflect.Type) {
	pointer := reflect.PointerTo(typ)
	if m, has := pointer.MethodByName("Validate"); has && !fields.Has[pipeline.Validator](typ) {
		l.Warnf(fault.UncalledMethod.Named(p.Label()), p.At, "the Validate method of %s is never called, since it is a %s: make it Validate() error", typ, reflect.Zero(pointer).Method(m.Index).Type())
	}
	fields.Walk(typ, fields.Label(typ, "options"), func(f *fields.Field, label string) bool {
		if pair, meant := misspelt(f.Tag, optionKey); pair != "" {
			l.Warnf(fault.IdleTag.Named(p.Label()), p.At, `the tag %s on %s has no effect: write %s:"…"`, pair, label, meant)
		}
		for _, tag := range fields.Foreign("$") {
			if variable := f.Tag.Get(tag.Key); variable != "" && p.Section() != "" {
				l.Warnf(idleSince(tag.Since).Named(p.Label()), p.At, `the %s tag on %s has no effect: write "${%s}" in the settings`, tag.Key, label, variable)
			}
		}
		if strings.Contains(f.Default, "${") {
			l.Warnf(fault.NewerIdleTag.Named(p.Label()), p.At, "the default of %s is taken as it is written, since only the configuration has variables: write that value there", label)
		}
		r := remarks{label: label}
		r.unfitRules(f.Type, f.Rules, l.Registry.Rules())
		for _, remark := range r.found {
			l.Warnf(remark.Topic, p.At, "%s", remark)
		}
		return !f.HiddenFrom(fields.YAML)
	})
	l.warnOfKeyTags(p, typ)
	for _, f := range fields.Of(typ) {
		if !f.HiddenFrom(fields.YAML) && !f.IsExported() && !f.Anonymous && (f.Tagged(fields.YAML) || f.Default != "" || f.Rules.Text != "") {
			l.Warnf(fault.IdleTag.Named(p.Label()), p.At, "the tags on %s.%s have no effect: export the field", typ, f.Name)
		}
	}
}

// warnOfKeyTags speaks up for a field that is tagged with another key than the one that is read.
func (l *linter) warnOfKeyTags(p *container.Provider, typ reflect.Type) {
	fields.Walk(typ, fields.Label(typ, "options"), func(f *fields.Field, label string) bool {
		if f.HiddenFrom(fields.YAML) || fields.ReadsText(f.Parent) || yamldoc.UnmarshalsYAML(f.Parent) {
			return false
		}
		// Beside yaml tags, the others are there for another purpose.
		if slices.ContainsFunc(fields.Members(f.Parent, fields.YAML), func(m fields.Member) bool { return m.Via == nil && m.Tagged(fields.YAML) }) {
			return true
		}
		read := cmp.Or(fields.YAMLKey(f), ",inline")
		if tag, meant := otherKey(f, read); tag != "" && !f.Tagged(fields.YAML) {
			l.Warnf(fault.IdleTag.Named(p.Label()), p.At, "the tag %s:%q on %s has no effect on YAML: write yaml:%q, or yaml:%q to keep it as it is", tag, f.Tag.Get(tag), label, meant, read)
		}
		return true
	})
}

// otherKey returns the first of other decoders' tags that gives f a key, unless one of them agrees with read.
func otherKey(f *fields.Field, read string) (tag, key string) {
	for _, candidate := range append(fields.Foreign("yaml"), fields.Tag{Key: "json"}) {
		name, flags, _ := strings.Cut(f.Tag.Get(candidate.Key), ",")
		if strings.Contains(flags, "squash") {
			name = ",inline"
		}
		if name == read {
			return "", ""
		}
		if tag == "" && name != "" && name != "-" {
			tag, key = candidate.Key, name
		}
	}
	return tag, key
}

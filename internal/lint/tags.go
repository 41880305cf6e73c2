package lint

import (
	"cmp"
	"reflect"
	"regexp"
	"slices"
	"strings"

	"github.com/shallot/shallot/internal/fault"
	"github.com/shallot/shallot/internal/fields"
	"github.com/shallot/shallot/internal/startup/container"
	"github.com/shallot/shallot/internal/startup/container/options"
	"github.com/shallot/shallot/internal/startup/yamldoc"
	"github.com/shallot/shallot/pipeline"
)

var (
	optionTags = []string{"yaml", "default", "validate"}
	// foreignTags are what gin and GoFrame call them.
	foreignTags = map[string]string{"binding": "validate", "v": "validate", "d": "default"}
	// keyTags name a field's key for other decoders.
	keyTags = []string{"mapstructure", "koanf", "toml", "json"}

	tagPair = regexp.MustCompile(`([^\s:"]+)(\s*:\s*)("(?:[^"\\]|\\.)*"|\S*)`)
)

// misspelt returns a pair in tag that has no effect, and the one of known that it
// was likely meant to be. With a space or without quotes, Go doesn't read a pair.
func misspelt(tag reflect.StructTag, known []string) (pair, meant string) {
	for _, m := range tagPair.FindAllStringSubmatch(string(tag), -1) {
		if meant = m[1]; !slices.Contains(known, meant) {
			meant = cmp.Or(foreignTags[m[1]], fault.Nearest(m[1], known))
		}
		if _, read := tag.Lookup(meant); slices.Contains(known, meant) && !read {
			return m[0], meant
		}
	}
	return "", ""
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
			if pair, meant := misspelt(s.Tag, container.DigTags); pair != "" {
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
	if m, has := pointer.MethodByName("Validate"); has && !pointer.Implements(reflect.TypeFor[pipeline.Validator]()) {
		l.Warnf(fault.UncalledMethod.Named(p.Label()), p.At, "the Validate method of %s is never called, since it is a %s: make it Validate() error", typ, reflect.Zero(pointer).Method(m.Index).Type())
	}
	fields.Walk(typ, fields.Label(typ, "options"), func(_ reflect.Type, f reflect.StructField, label string) bool {
		if pair, meant := misspelt(f.Tag, optionTags); pair != "" {
			l.Warnf(fault.IdleTag.Named(p.Label()), p.At, `the tag %s on %s has no effect: write %s:"…"`, pair, label, meant)
		}
		if variable := f.Tag.Get("env"); variable != "" && p.Section() != "" {
			l.Warnf(fault.IdleTag.Named(p.Label()), p.At, `the env tag on %s has no effect: write "${%s}" in the settings`, label, variable)
		}
		return f.Tag.Get("yaml") != "-"
	})
	l.warnOfKeyTags(p, typ)
	for f := range typ.Fields() {
		if f.Tag.Get("yaml") != "-" && !f.IsExported() && !f.Anonymous && slices.ContainsFunc(optionTags, func(key string) bool { return f.Tag.Get(key) != "" }) {
			l.Warnf(fault.IdleTag.Named(p.Label()), p.At, "the tags on %s.%s have no effect: export the field", typ, f.Name)
		}
	}
}

// warnOfKeyTags speaks up for a field that is tagged with another key than the one that is read.
func (l *linter) warnOfKeyTags(p *container.Provider, typ reflect.Type) {
	fields.Walk(typ, fields.Label(typ, "options"), func(parent reflect.Type, f reflect.StructField, label string) bool {
		if f.Tag.Get("yaml") == "-" || fields.ReadsText(parent) || yamldoc.UnmarshalsYAML(parent) {
			return false
		}
		// Beside yaml tags, the others are there for another purpose.
		if slices.ContainsFunc(yamldoc.Fields(parent), func(f yamldoc.Field) bool { return len(f.Index) == 1 && f.Tag.Get("yaml") != "" }) {
			return true
		}
		read := cmp.Or(options.KeyOf(f), ",inline")
		if tag, meant := otherKey(f, read); tag != "" && f.Tag.Get("yaml") == "" {
			l.Warnf(fault.IdleTag.Named(p.Label()), p.At, "the tag %s:%q on %s has no effect on YAML: write yaml:%q, or yaml:%q to keep it as it is", tag, f.Tag.Get(tag), label, meant, read)
		}
		return true
	})
}

// otherKey returns the first of keyTags that gives f a key, unless one of them agrees with read.
func otherKey(f reflect.StructField, read string) (tag, key string) {
	for _, candidate := range keyTags {
		name, flags, _ := strings.Cut(f.Tag.Get(candidate), ",")
		if strings.Contains(flags, "squash") {
			name = ",inline"
		}
		if name == read {
			return "", ""
		}
		if tag == "" && name != "" && name != "-" {
			tag, key = candidate, name
		}
	}
	return tag, key
}

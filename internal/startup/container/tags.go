package container

import (
	"cmp"
	"reflect"
	"regexp"
	"slices"
	"strings"

	"github.com/shallot/shallot/internal/fault"
	"github.com/shallot/shallot/internal/fields"
	"github.com/shallot/shallot/internal/startup/container/options"
	"github.com/shallot/shallot/internal/startup/yamldoc"
)

var (
	digTags    = []string{"name", "group", "optional"}
	optionTags = []string{"yaml", "default", "validate"}
	// foreignTags are what gin and GoFrame call them.
	foreignTags = map[string]string{"binding": "validate", "v": "validate", "d": "default"}
	// keyTags name a field's key for other decoders.
	keyTags = []string{"mapstructure", "koanf", "toml", "json"}

	tagPair = regexp.MustCompile(`([^\s:"]+)(\s*:\s*)("(?:[^"\\]|\\.)*"|\S*)`)
)

func hasDigTag(f reflect.StructField) bool {
	return slices.ContainsFunc(digTags, func(key string) bool { return f.Tag.Get(key) != "" })
}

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

// warnOfDigTags speaks up for a tag that dig would pass over.
func warnOfDigTags(p *Provider, faults *fault.List) {
	for _, s := range slices.Concat(p.source.params, p.source.results) {
		if pair, meant := misspelt(s.Tag, digTags); pair != "" {
			faults.Warnf(fault.IdleTag.Named(p.Label()), p.At, `the tag %s on a %s has no effect: write %s:"…"`, pair, s.Type, meant)
		}
	}
	for _, out := range p.source.results {
		if out.Optional() {
			faults.Warnf(fault.IdleTag.Named(p.Label()), p.At, "optional has no effect on a %s in a dig.Out: put it on the field that takes it", out.Type)
		}
		// Command-line libraries have a group tag too, beside others of their own.
		if out.Type.Kind() == reflect.Struct && slices.ContainsFunc(slices.Collect(out.Type.Fields()), func(f reflect.StructField) bool {
			return f.Tag.Get("group") != "" && len(tagPair.FindAllString(string(f.Tag), -1)) == 1
		}) {
			faults.Warnf(fault.IdleTag.Named(p.Label()), p.At, "the group tags of %s have no effect: embed dig.Out", out.Type)
		}
	}
}

// warnOfOptionTags speaks up for what was meant to fill or check p's options, and won't.
func warnOfOptionTags(p *Provider, typ reflect.Type, faults *fault.List) {
	pointer := reflect.PointerTo(typ)
	if m, has := pointer.MethodByName("Validate"); has && !pointer.Implements(reflect.TypeFor[options.Validator]()) {
		faults.Warnf(fault.UncalledMethod.Named(p.Label()), p.At, "the Validate method of %s is never called, since it is a %s: make it Validate() error", typ, reflect.Zero(pointer).Method(m.Index).Type())
	}
	fields.Walk(typ, fields.Label(typ, "options"), func(_ reflect.Type, f reflect.StructField, label string) bool {
		if pair, meant := misspelt(f.Tag, optionTags); pair != "" {
			faults.Warnf(fault.IdleTag.Named(p.Label()), p.At, `the tag %s on %s has no effect: write %s:"…"`, pair, label, meant)
		}
		if variable := f.Tag.Get("env"); variable != "" && p.Section() != "" {
			faults.Warnf(fault.IdleTag.Named(p.Label()), p.At, `the env tag on %s has no effect: write "${%s}" in the settings`, label, variable)
		}
		return f.Tag.Get("yaml") != "-"
	})
	warnOfKeyTags(p, typ, faults)
	for f := range typ.Fields() {
		if f.Tag.Get("yaml") != "-" && !f.IsExported() && !f.Anonymous && slices.ContainsFunc(optionTags, func(key string) bool { return f.Tag.Get(key) != "" }) {
			faults.Warnf(fault.IdleTag.Named(p.Label()), p.At, "the tags on %s.%s have no effect: export the field", typ, f.Name)
		}
	}
}

// warnOfKeyTags speaks up for a field that is tagged with another key than the one that is read.
func warnOfKeyTags(p *Provider, typ reflect.Type, faults *fault.List) {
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
			faults.Warnf(fault.IdleTag.Named(p.Label()), p.At, "the tag %s:%q on %s has no effect on YAML: write yaml:%q, or yaml:%q to keep it as it is", tag, f.Tag.Get(tag), label, meant, read)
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

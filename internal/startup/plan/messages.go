package plan

import (
	"maps"
	"reflect"
	"regexp"
	"slices"
	"strings"

	"github.com/shallot/shallot/internal/fault"
	"github.com/shallot/shallot/internal/fields"
	"github.com/shallot/shallot/internal/startup/decl"
)

var (
	languageTag = regexp.MustCompile(`^[A-Za-z]{2,3}(-[A-Za-z0-9]{1,8})*$`)
	placeholder = regexp.MustCompile(`\{\w+\}`)
)

// catalogOf returns nil for a program that has only the built-in English.
func catalogOf(p *decl.Program) *fields.Catalog {
	if p.Languages == nil && p.Messages == nil {
		return nil
	}
	c := &fields.Catalog{Own: map[string]map[string]string{}}
	for _, language := range p.Languages {
		c.Languages = append(c.Languages, language.Value)
	}
	for _, entry := range p.Messages {
		language := strings.ToLower(entry.Key.Value)
		if c.Own[language] == nil {
			c.Own[language] = map[string]string{}
		}
		maps.Copy(c.Own[language], entry.Value)
	}
	return c
}

// covers reports whether the messages of one language are used for another.
func covers(language, other string) bool {
	base, _, _ := strings.Cut(other, "-")
	return strings.EqualFold(language, other) || strings.EqualFold(language, base)
}

func (b *builder) checkMessages(routes []*Route) {
	for _, l := range b.Program.Languages {
		given := slices.ContainsFunc(b.Program.Messages, func(e decl.Entry[map[string]string]) bool { return covers(e.Key.Value, l.Value) })
		if !languageTag.MatchString(l.Value) {
			b.faults.Addf(l.At, "%q is not a language tag, such as en or pt-BR", l.Value)
		} else if !given && !fields.BuiltIn(l.Value) {
			b.faults.Warnf(fault.IdleMessage, l.At, "the language %q has no messages, so its clients get English: give them to Messages", l.Value)
		}
	}
	for _, entry := range b.Program.Messages {
		language, at := entry.Key.Value, entry.Key.At
		if !strings.EqualFold(language, "en") && !slices.ContainsFunc(b.Program.Languages, func(l decl.Text) bool { return covers(language, l.Value) }) {
			b.faults.Warnf(fault.IdleMessage, at, "the messages in %q are never sent: add that language to Languages", language)
		}
		for _, key := range slices.Sorted(maps.Keys(entry.Value)) {
			// Any rule or text may be a key, and short rules such as uri and url are too alike to tell from slips.
			if near := fault.Nearest(key, fields.Keys()); near != "" && len(key) > 4 && !slices.Contains(fields.Keys(), key) && !b.namesRule(routes, key) {
				b.faults.Warnf(fault.IdleMessage, at, "no rule or message has the key %q (did you mean %q?)", key, near)
			}
			for _, name := range placeholder.FindAllString(entry.Value[key], -1) {
				if !slices.Contains(fields.Placeholders(), name) {
					b.faults.Warnf(fault.IdleMessage, at, "the message for %q has %s, which stands for nothing: write {field} or {param}", key, name)
				}
			}
		}
	}
}

// namesRule reports whether key is a rule of the user's own, or is in a tag of some input.
func (b *builder) namesRule(routes []*Route, key string) bool {
	_, found := b.Registry.Rules().Get(key)
	for _, r := range routes {
		if r.Action != nil && r.Action.Param != nil {
			fields.Walk(r.Action.Input(), "", func(_ reflect.Type, sf reflect.StructField, _ string) bool {
				found = found || strings.Contains(sf.Tag.Get("validate")+" "+sf.Tag.Get("message"), key)
				return !found
			})
		}
	}
	return found
}

package lint

import (
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/shallot/shallot/internal/fault"
	"github.com/shallot/shallot/internal/fields"
	"github.com/shallot/shallot/internal/startup/decl"
	"github.com/shallot/shallot/internal/startup/plan"
)

var placeholder = regexp.MustCompile(`\{\w+\}`)

// covers reports whether the messages of one language are used for another.
func covers(language, other string) bool {
	base, _, _ := strings.Cut(other, "-")
	return strings.EqualFold(language, other) || strings.EqualFold(language, base)
}

// idleMessages finds languages without messages, and messages that are never sent.
func (l *linter) idleMessages() {
	for _, language := range l.Program.Languages {
		given := slices.ContainsFunc(l.Program.Messages, func(e decl.Entry[map[string]string]) bool { return covers(e.Key.Value, language.Value) })
		if !given && !fields.BuiltIn(language.Value) {
			l.Warnf(fault.IdleMessage, language.At, "the language %q has no messages, so its clients get English: give them to Messages", language.Value)
		}
	}
	for _, entry := range l.Program.Messages {
		language, at := entry.Key.Value, entry.Key.At
		if !strings.EqualFold(language, "en") && !slices.ContainsFunc(l.Program.Languages, func(t decl.Text) bool { return covers(language, t.Value) }) {
			l.Warnf(fault.IdleMessage, at, "the messages in %q are never sent: add that language to Languages", language)
		}
		for _, key := range slices.Sorted(maps.Keys(entry.Value)) {
			// Any rule or text may be a key, and short rules such as uri and url are too alike to tell from slips.
			if near := fault.Nearest(key, fields.Keys()); near != "" && len(key) > 4 && !slices.Contains(fields.Keys(), key) && !l.namesRule(key) {
				l.Warnf(fault.IdleMessage, at, "no rule or message has the key %q (did you mean %q?)", key, near)
			}
			for _, name := range placeholder.FindAllString(entry.Value[key], -1) {
				if !slices.Contains(fields.Placeholders(), name) {
					l.Warnf(fault.IdleMessage, at, "the message for %q has %s, which stands for nothing: write {field} or {param}", key, name)
				}
			}
		}
	}
}

// namesRule reports whether key is a rule of the user's own, or is in a tag of some input.
func (l *linter) namesRule(key string) bool {
	_, own := l.Registry.Rules().Get(key)
	return own || slices.ContainsFunc(l.routes(), func(r *plan.Route) bool {
		return r.Action != nil && r.Action.Param != nil && fields.Any(r.Action.Input(), func(f *fields.Field) bool {
			return strings.Contains(f.Tag.Get("validate")+" "+f.Tag.Get("message"), key)
		})
	})
}

package pattern

import (
	"fmt"
	"maps"
	"net/url"
	"slices"
	"strings"
)

// Fill returns the escaped path that gives p's parameters these values. It has
// the fewest optional tails that hold them all.
func (p *Pattern) Fill(values map[string]string) (string, error) {
	given := slices.Sorted(maps.Keys(values))
	for _, name := range given {
		if !slices.Contains(p.Forms[0].Names, name) {
			return "", fmt.Errorf("%s has no parameter %q", p.Text, name)
		}
	}
	texts, _ := expandTails(p.Text) // Parse has checked it.
	i := len(p.Forms) - 1
	for slices.ContainsFunc(given, func(name string) bool { return !slices.Contains(p.Forms[i].Names, name) }) {
		i--
	}
	f := p.Forms[i]
	var ordered []string
	for _, name := range f.Names {
		value, ok := values[name]
		if !ok {
			return "", fmt.Errorf("%s needs the parameter %q", p.Text, name)
		}
		ordered = append(ordered, value)
	}
	escaped := f.fill(texts[len(texts)-1-i], ordered)
	if !f.readsBack(escaped, ordered) {
		return "", fmt.Errorf("no path of %s has the values %q", p.Text, ordered)
	}
	return escaped, nil
}

// fill puts values, in the order of Names, into the text that f was parsed from.
func (f *Form) fill(text string, values []string) string {
	var path strings.Builder
	for i, text := range splitSegments(text) {
		s := &f.segments[i]
		put := func() {
			escaped := url.PathEscape(values[0])
			if values = values[1:]; s.kind >= spanning {
				escaped = strings.ReplaceAll(escaped, "%2F", "/")
			}
			path.WriteString(escaped)
		}
		path.WriteByte('/')
		if s.kind != literal && !s.partial {
			put()
			continue
		}
		for text != "" {
			before, _, _ := strings.Cut(text, "{")
			decoded, _ := literalText(before)
			path.WriteString(Path{Text: decoded}.Escaped())
			if text = text[len(before):]; text != "" {
				put()
				text = text[braceEnd(text)+1:]
			}
		}
	}
	return path.String()
}

// readsBack reports whether a request for the path would get the same values. That
// rules out a value that breaks a constraint, and one such as ".." or "".
func (f *Form) readsBack(escaped string, values []string) bool {
	u, err := url.ParseRequestURI(escaped)
	if err != nil {
		return false
	}
	path := PathOf(u)
	return IsClean(path.Text) && f.Matches(path.Text) &&
		slices.EqualFunc(f.Values(path.Text), values, func(got, want string) bool { return path.Restore(got) == want })
}

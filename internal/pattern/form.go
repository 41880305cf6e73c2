package pattern

import (
	"regexp"
	"regexp/syntax"
	"slices"
	"strings"
)

// Form is a pattern with its optional tails decided.
type Form struct {
	Names []string
	// Simple is set when each parameter is a whole segment or the catch-all.
	Simple bool
	Rest   bool // it ends in a catch-all

	segments []segment
	tailAt   int            // the first segment that spans, or len(segments)
	tail     *regexp.Regexp // matches from there on; nil for a bare catch-all
	program  *syntax.Prog   // of the whole form, made when Find needs it
}

type kind uint8

const (
	literal kind = iota
	constrained
	parameter
	spanning
	catchAll
)

type segment struct {
	kind    kind
	partial bool   // it has text beside a parameter, or several parameters
	text    string // the literal, or the regular expression
	re      *regexp.Regexp
	class   *class
}

// matches reports whether a segment that doesn't span matches text.
func (s *segment) matches(text string) bool {
	switch {
	case s.kind == literal:
		return text == s.text
	case s.kind == parameter:
		return text != ""
	case s.class != nil:
		return s.class.matches(text)
	}
	return s.re.MatchString(text)
}

func expression(segments []segment) string {
	var expr strings.Builder
	for _, s := range segments {
		switch s.kind {
		case literal:
			expr.WriteString("/" + regexp.QuoteMeta(s.text))
		case parameter:
			expr.WriteString("/([^/]+)")
		case catchAll:
			expr.WriteString("(?:/((?s:.*)))?")
		default:
			expr.WriteString("/" + s.text)
		}
	}
	return expr.String()
}

// Shape is equal for forms that differ only in spelling and parameter names.
func (f *Form) Shape() string { return expression(f.segments) }

// Spans reports whether a parameter of f can cover several segments.
func (f *Form) Spans() bool { return f.tailAt < len(f.segments) }

// Literal returns the only path that f matches, if it has no parameters.
func (f *Form) Literal() (path string, ok bool) {
	for _, s := range f.segments {
		path += "/" + s.text
	}
	return path, len(f.Names) == 0
}

// Gaps returns the length of the literal text before each parameter of a simple
// form, slashes included. That locates them in a path without matching again.
func (f *Form) Gaps() (gaps []int) {
	gap := 0
	for _, s := range f.segments {
		if gap++; s.kind == literal {
			gap += len(s.text)
		} else {
			gaps, gap = append(gaps, gap), 0
		}
	}
	return gaps
}

// Matches reports whether f matches a clean path.
func (f *Form) Matches(path string) bool { return f.match(path, nil) }

// Values returns f's parameters in a path that it matches, in the order of Names.
func (f *Form) Values(path string) []string {
	values := make([]string, 0, len(f.Names))
	f.match(path, &values)
	return values
}

func (f *Form) match(path string, values *[]string) bool {
	for i := range f.segments[:f.tailAt] {
		if path == "" {
			return false
		}
		s, end := &f.segments[i], segmentEnd(path, 1)
		text := path[1:end]
		if !s.matches(text) {
			return false
		}
		if values != nil && s.partial {
			*values = append(*values, s.re.FindStringSubmatch(text)[1:]...)
		} else if values != nil && s.kind != literal {
			*values = append(*values, text)
		}
		path = path[end:]
	}
	switch {
	case !f.Spans():
		return path == ""
	case values == nil:
		return f.tail == nil || f.tail.MatchString(path)
	case f.tail == nil:
		*values = append(*values, strings.TrimPrefix(path, "/"))
		return true
	}
	groups := f.tail.FindStringSubmatch(path)
	if groups != nil {
		*values = append(*values, groups[1:]...)
	}
	return groups != nil
}

func segmentEnd(path string, start int) int {
	for start < len(path) && path[start] != '/' {
		start++
	}
	return start
}

// Match returns the form of p that matches a clean path, or nil.
func (p *Pattern) Match(path string) *Form {
	for _, f := range p.Forms {
		if f.Matches(path) {
			return f
		}
	}
	return nil
}

// SameShape reports whether two patterns have the same forms.
func (p *Pattern) SameShape(other *Pattern) bool {
	return slices.EqualFunc(p.Forms, other.Forms, func(a, b *Form) bool { return a.Shape() == b.Shape() })
}

// Package pattern is the one grammar and matcher behind routes, hooks, pattern
// middleware and policies.
//
//	pattern  = path [ "[" tail "]" ]       a tail is more of the same, and optional
//	path     = { "/" segment }
//	segment  = ":" name | "*" [ name ] | "{" name "...}" | { text | param }
//	param    = "{" name [ ":" regexp ] "}"
//
// Each choice of tails is a Form. Forms match a Path's Text, in which every
// slash separates segments and everything else is decoded. A path with empty or
// dot segments matches nothing.
package pattern

import (
	"cmp"
	"errors"
	"fmt"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"
)

const (
	maxLength = 4096
	maxTails  = 16
)

// Pattern is a parsed pattern.
type Pattern struct {
	Text  string
	Forms []*Form // the longest first
}

// Parser parses patterns, and shares the regular expressions that recur. The
// zero value is ready.
type Parser struct {
	constraints map[string]*constraint
	compiled    map[string]*regexp.Regexp
}

// Parse parses a pattern.
func (p *Parser) Parse(text string) (*Pattern, error) {
	if p.constraints == nil {
		p.constraints, p.compiled = map[string]*constraint{}, map[string]*regexp.Regexp{}
	}
	switch {
	case len(text) > maxLength:
		return nil, fmt.Errorf("it exceeds the limit of %d bytes", maxLength)
	case !utf8.ValidString(text):
		return nil, errors.New("it is not valid UTF-8")
	case !strings.HasPrefix(text, "/"):
		return nil, errors.New(`it must start with "/"`)
	}
	texts, err := expandTails(text)
	if err != nil {
		return nil, err
	}
	parsed := &Pattern{Text: text}
	for _, text := range slices.Backward(texts) {
		form, err := p.parseForm(text)
		if err != nil {
			return nil, err
		}
		parsed.Forms = append(parsed.Forms, form)
	}
	return parsed, nil
}

// braceEnd returns the index of the brace that closes the one at text[0], or -1.
func braceEnd(text string) int {
	depth := 0
	for i := 0; i < len(text); i++ {
		switch text[i] {
		case '\\':
			i++
		case '{':
			depth++
		case '}':
			if depth--; depth == 0 {
				return i
			}
		}
	}
	return -1
}

// expandTails returns text with none of its tails, then one, and so on.
func expandTails(text string) ([]string, error) {
	var texts []string
	var sofar strings.Builder
	closed := 0
	for i := 0; i < len(text); i++ {
		switch c := text[i]; {
		case c == ']':
			closed++
		case closed > 0:
			return nil, errors.New("an optional part […] must come last")
		case c == '[':
			texts = append(texts, sofar.String())
		case c == '{':
			end := braceEnd(text[i:])
			if end < 0 {
				return nil, errors.New(`a "{" is not closed`)
			}
			sofar.WriteString(text[i : i+end+1])
			i += end
		default:
			sofar.WriteByte(c)
		}
	}
	texts = append(texts, sofar.String())
	switch {
	case closed != len(texts)-1:
		return nil, errors.New(`"[" and "]" don't pair up`)
	case closed > maxTails:
		return nil, fmt.Errorf("it exceeds the limit of %d optional parts", maxTails)
	case len(slices.Compact(slices.Clone(texts))) != len(texts):
		return nil, errors.New("an optional part […] is empty")
	}
	return texts, nil
}

func splitSegments(text string) []string {
	var segments []string
	start := 1
	for i := 1; i < len(text); i++ {
		switch text[i] {
		case '{':
			i += braceEnd(text[i:])
		case '/':
			segments, start = append(segments, text[start:i]), i+1
		}
	}
	return append(segments, text[start:])
}

func (p *Parser) parseForm(text string) (*Form, error) {
	texts := splitSegments(text)
	f := &Form{segments: make([]segment, 0, len(texts)), tailAt: len(texts), Simple: true}
	for i, text := range texts {
		s, names, err := p.parseSegment(text)
		last := i == len(texts)-1
		switch {
		case err != nil:
			return nil, err
		case s.kind == catchAll && !last:
			return nil, fmt.Errorf("the catch-all %q must be the last segment (use {name} for one segment)", text)
		case s.kind == literal && (isDots(s.text) || s.text == "" && !last):
			return nil, errors.New("it has an empty or dot segment, which no request can match")
		}
		for _, name := range names {
			if slices.Contains(f.Names, name) {
				return nil, fmt.Errorf("the parameter %q appears twice", name)
			}
			f.Names = append(f.Names, name)
		}
		if s.kind >= spanning {
			f.tailAt = min(f.tailAt, i)
		}
		f.Simple = f.Simple && !s.partial && s.kind != spanning
		f.segments = append(f.segments, s)
	}
	f.Rest = f.segments[len(texts)-1].kind == catchAll
	var err error
	if f.Spans() && f.segments[f.tailAt].kind == spanning {
		f.tail, err = p.compile(expression(f.segments[f.tailAt:]))
	}
	return f, err
}

func (p *Parser) parseSegment(text string) (s segment, names []string, err error) {
	whole := func(kind kind, name string) (segment, []string, error) {
		return segment{kind: kind}, []string{name}, checkName(name)
	}
	inner, braced := "", strings.HasPrefix(text, "{") && braceEnd(text) == len(text)-1
	if braced {
		inner = text[1 : len(text)-1]
	}
	switch plain := braced && !strings.Contains(inner, ":"); {
	case text == "*":
		return segment{kind: catchAll}, []string{"*"}, nil
	case strings.HasPrefix(text, "*"):
		return whole(catchAll, text[1:])
	case strings.HasPrefix(text, ":"):
		return whole(parameter, text[1:])
	case plain && strings.HasSuffix(inner, "..."):
		return whole(catchAll, strings.TrimSuffix(inner, "..."))
	case plain:
		return whole(parameter, strings.TrimSpace(inner))
	case !strings.Contains(text, "{"):
		s.text, err = literalText(text)
		return s, nil, err
	}
	return p.parseMixed(text, braced)
}

// parseMixed parses a segment that needs a regular expression.
func (p *Parser) parseMixed(text string, whole bool) (s segment, names []string, err error) {
	s = segment{kind: constrained, partial: !whole}
	for text != "" {
		if text[0] != '{' {
			before, _, _ := strings.Cut(text, "{")
			decoded, err := literalText(before)
			if err != nil {
				return s, nil, err
			}
			s.text, text = s.text+regexp.QuoteMeta(decoded), text[len(before):]
			continue
		}
		end := braceEnd(text)
		name, source, given := strings.Cut(text[1:end], ":")
		name, text = strings.TrimSpace(name), text[end+1:]
		if err := checkName(name); err != nil {
			return s, nil, err
		}
		if !given {
			source = "[^/]+"
		}
		c, err := p.constraint(strings.TrimSpace(source))
		if err != nil {
			return s, nil, fmt.Errorf("the parameter %q: %w", name, err)
		}
		if s.text, names = s.text+"("+c.expr+")", append(names, name); c.spans {
			s.kind = spanning
		}
		if whole {
			s.class = c.class
		}
	}
	s.re, err = p.compile(s.text)
	return s, names, err
}

func (p *Parser) compile(expr string) (re *regexp.Regexp, err error) {
	if re = p.compiled[expr]; re == nil {
		re, err = regexp.Compile(`\A(?:` + expr + `)\z`)
		p.compiled[expr] = re
	}
	return re, err
}

func literalText(text string) (string, error) {
	if i := strings.IndexAny(text, "*}?#"); i >= 0 {
		return "", fmt.Errorf("%q has no meaning here (for the character itself, write %%%02X)", text[i:i+1], text[i])
	}
	decoded, err := url.PathUnescape(text)
	switch {
	case err != nil || !utf8.ValidString(decoded):
		return "", fmt.Errorf("%q has a bad percent escape (for the character itself, write %%25)", text)
	case strings.Contains(decoded, "/"):
		return "", errors.New("only a parameter can match an encoded slash")
	}
	return decoded, nil
}

func checkName(name string) error {
	for i, r := range name {
		if !unicode.IsLetter(r) && r != '_' && (i == 0 || !unicode.IsDigit(r) && r != '-') {
			return fmt.Errorf("%q is not a parameter name (for part of a segment, write {name}.ext)", name)
		}
	}
	if name == "" {
		return errors.New("a parameter has no name")
	}
	return nil
}

// Join puts a path under a group's prefix.
func Join(prefix, path string) string { return cmp.Or(strings.TrimSuffix(prefix, "/")+path, "/") }

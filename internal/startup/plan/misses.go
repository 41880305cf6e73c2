package plan

import (
	"cmp"
	"fmt"
	"path"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"github.com/shallot/shallot/internal/fault"
	"github.com/shallot/shallot/internal/startup/decl"
)

// This file warns of patterns that are valid, and miss what they were meant for.

var (
	goFrameHost = regexp.MustCompile(`(?i)@((?:(?:\*|\{\w+\}|[a-z0-9-]+)\.)+[a-z]{2,}|localhost|\d+\.\d+\.\d+\.\d+)(?::\d+)?(?:,[^/]+)?$`)
	// fileTypes end names such as logo@2x.png, which hold no host.
	fileTypes = strings.Fields(".atom .avif .css .csv .gif .gz .htm .html .ico .jpeg .jpg .js .json .map .mjs .pdf .png .rss .svg .tgz .txt .webp .xml .zip")

	leadingMethod    = regexp.MustCompile(`^([A-Za-z,]+)(?::| +)/`)
	foreignParameter = regexp.MustCompile(`/<(?:\w+:)?(\w+)>(?:/|$)`)
	severalPatterns  = regexp.MustCompile(`[,| ]/`)
	constraints      = regexp.MustCompile(`\{.*\}`)
)

// foreignSyntax returns the fix for a pattern that is written as in another framework, or "".
func foreignSyntax(text string) string {
	if !strings.ContainsAny(text, "@<,| :") {
		return ""
	}
	if m := leadingMethod.FindStringSubmatch(text); m != nil {
		return fmt.Sprintf("give the method %s apart from the path", m[1])
	}
	if m := goFrameHost.FindStringSubmatch(text); m != nil && !slices.Contains(fileTypes, strings.ToLower(path.Ext(m[1]))) {
		return fmt.Sprintf("for a host, write the path alone with host: %s, or core.Host (for the character itself, write %%40)", m[1])
	}
	if m := foreignParameter.FindStringSubmatch(text); m != nil {
		return fmt.Sprintf("for a parameter, write {%s}", m[1])
	}
	switch plain := constraints.ReplaceAllString(text, "{}"); {
	case severalPatterns.MatchString(plain):
		return "for several patterns, write an entry for each"
	case strings.HasSuffix(plain, " "):
		return "remove the space at its end (for the character itself, write %20)"
	}
	return ""
}

func (b *builder) warnOfForeignSyntax(text decl.Text) {
	if fix := foreignSyntax(text.Value); fix != "" {
		b.faults.Warnf(fault.ForeignPattern.Named(text.Value), text.At, "the pattern %q is taken literally: %s", text.Value, fix)
	}
}

// warnOfStrays finds pattern middleware and hooks that run for no route or mount.
// One may well answer requests itself, so it takes a sign that this one doesn't.
func (sb *serverBuilder) warnOfStrays() {
	check := func(p *Part, s *Scope) {
		paths := &Scope{Pattern: s.Pattern, Host: s.Host} // methods that no route has yet are no slip
		if s.Pattern.Covers(sb.Unmatched.Pattern) && s.Host == "" ||
			slices.ContainsFunc(sb.Routes, func(r *Route) bool { return paths.Overlapping(&r.Scope) != nil }) ||
			slices.ContainsFunc(sb.Mounts, func(m *Mount) bool { return paths.Overlapping(&m.Scope) != nil }) {
			return
		}
		fix := sb.nearMiss(s)
		if c := p.Contract; fix == "" && (c.Guards || len(c.Provides)+len(c.Meta) > 0) {
			fix = "correct the pattern, or remove the entry"
		}
		if fix != "" {
			sb.faults.Warnf(fault.StrayLayer.Named(p.Name), p.At, "%q is bound to %s, where there is no route: %s", p.Name, s, fix)
		}
	}
	if sb.partial {
		return
	}
	for _, use := range sb.patterns {
		check(use.Part, use.Scope)
	}
	for _, h := range sb.hooks {
		check(h.Part, h.Scope)
	}
}

// nearMiss says how s would have to be written to reach a route, if that is close.
func (s *Server) nearMiss(scope *Scope) string {
	stem := literalStem(scope.Pattern.Text)
	var stems, hosts []string
	for _, r := range s.Routes {
		if !scope.Pattern.Disjoint(r.Pattern) {
			hosts = append(hosts, string(r.Host))
		}
		if stem == strings.TrimSuffix(scope.Pattern.Text, "/") && strings.HasPrefix(r.Pattern.Text+"/", stem+"/") && scope.Pattern.Disjoint(r.Pattern) {
			return fmt.Sprintf("for the paths below it, such as %s, write %s/*", r.Pattern.Text, stem)
		}
		segments := strings.SplitAfter(r.Pattern.Text, "/")
		other := strings.TrimSuffix(strings.Join(segments[:min(len(segments), strings.Count(stem, "/")+1)], ""), "/")
		// /v1 beside /v2 is no slip.
		if withoutDigits(other) != withoutDigits(stem) && (len(stems) == 0 || stems[len(stems)-1] != other) {
			stems = append(stems, other)
		}
	}
	if near := cmp.Or(fault.Nearest(string(scope.Host), hosts), closeSpelling(stem, stems)); near != "" {
		return fmt.Sprintf("did you mean %s?", near)
	}
	return ""
}

// closeSpelling is fault.Nearest for paths, which may share much and still be unrelated.
func closeSpelling(stem string, stems []string) string {
	for _, other := range stems {
		a, b := strings.Split(stem, "/"), strings.Split(other, "/")
		if slices.EqualFunc(a, b, func(x, y string) bool {
			return strings.EqualFold(x, y) || len(x) > 3 && fault.Nearest(x, []string{y}) != ""
		}) {
			return other
		}
	}
	return ""
}

// literalStem returns the whole segments before a pattern's first parameter, with no final slash.
func literalStem(text string) string {
	if i := strings.IndexAny(text, "{[*:"); i >= 0 {
		text = text[:strings.LastIndexByte(text[:i], '/')+1]
	}
	return strings.TrimSuffix(text, "/")
}

func withoutDigits(text string) string {
	return strings.Join(strings.FieldsFunc(text, unicode.IsDigit), "")
}

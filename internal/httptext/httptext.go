// Package httptext reads and writes the forms that many HTTP headers share.
package httptext

import (
	"iter"
	"strconv"
	"strings"
)

// Items splits the lines of a comma-separated header.
func Items(lines []string) []string {
	var items []string
	for _, line := range lines {
		for item := range strings.SplitSeq(line, ",") {
			if item = strings.TrimSpace(item); item != "" {
				items = append(items, item)
			}
		}
	}
	return items
}

// Weighted yields each name in a header such as Accept, with its q-value. One
// that is no number counts as 0.
func Weighted(lines []string) iter.Seq2[string, float64] {
	return func(yield func(string, float64) bool) {
		for _, line := range lines {
			for item := range strings.SplitSeq(line, ",") {
				name, parameters, _ := strings.Cut(item, ";")
				q := 1.0
				if _, text, ok := strings.Cut(strings.ToLower(parameters), "q="); ok {
					q, _ = strconv.ParseFloat(strings.TrimSpace(text), 64)
				}
				if !yield(strings.TrimSpace(name), q) {
					return
				}
			}
		}
	}
}

// Weight returns the q-value of name, and whether the header lists it at all.
func Weight(lines []string, name string) (q float64, listed bool) {
	for item, q := range Weighted(lines) {
		if strings.EqualFold(item, name) {
			return q, true
		}
	}
	return 0, false
}

// CodingWeight returns the q-value that Accept-Encoding gives a coding, or 0 if
// the client would rather have none.
func CodingWeight(lines []string, coding string) float64 {
	q, listed := Weight(lines, coding)
	if !listed {
		q, _ = Weight(lines, "*")
	}
	if plain, _ := Weight(lines, "identity"); q < plain {
		return 0
	}
	return q
}

// MediaType returns a Content-Type in lower case, without its parameters.
func MediaType(contentType string) string {
	media, _, _ := strings.Cut(contentType, ";")
	return strings.ToLower(strings.TrimSpace(media))
}

var quoteEscaper = strings.NewReplacer(`\`, `\\`, `"`, `\"`)

// Quote returns text as a quoted string.
func Quote(text string) string { return `"` + quoteEscaper.Replace(text) + `"` }

// IsToken reports whether text may be a header's name or a method.
func IsToken(text string) bool {
	return text != "" && !strings.ContainsFunc(text, func(r rune) bool {
		return r <= ' ' || r > '~' || strings.ContainsRune(`"(),/:;<=>?@[\]{}`, r)
	})
}

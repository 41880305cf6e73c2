package fields

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/shallot/shallot/internal/httptext"
)

// Catalog is the languages that an App answers in, and its own messages. It
// never changes once in use. The zero value answers in English.
type Catalog struct {
	Languages []string                     // the first is the default
	Own       map[string]map[string]string // by language in lower case, then by key
}

// Keys returns the keys of the built-in messages.
func Keys() []string { return slices.Sorted(maps.Keys(english)) }

// Placeholders returns the words that Message replaces.
func Placeholders() []string {
	return []string{"{field}", "{param}", "{rule}", "{min}", "{max}", "{s}"}
}

// BuiltIn reports whether a language has built-in messages.
func BuiltIn(language string) bool { return builtIn(language) != nil }

func builtIn(language string) map[string]string {
	switch baseOf(strings.ToLower(language)) {
	case "en":
		return english
	case "zh":
		return chinese
	}
	return nil
}

func baseOf(language string) string {
	base, _, _ := strings.Cut(language, "-")
	return base
}

// Choose returns the language that best meets an Accept-Language header.
func (c *Catalog) Choose(accept string) string {
	if len(c.Languages) == 0 {
		return "en"
	}
	best, bestWeight := c.Languages[0], 0.0
	for wanted, weight := range httptext.Weighted([]string{strings.ToLower(accept)}) {
		if offered := c.nearest(strings.ReplaceAll(wanted, "_", "-")); offered != "" && weight > bestWeight {
			best, bestWeight = offered, weight
		}
	}
	return best
}

// nearest returns the language on offer that is wanted, or else its base, or
// else one of the same base.
func (c *Catalog) nearest(wanted string) (near string) {
	if wanted == "*" {
		return c.Languages[0]
	}
	for _, offered := range c.Languages {
		switch lower := strings.ToLower(offered); {
		case lower == wanted:
			return offered
		case lower == baseOf(wanted), near == "" && baseOf(lower) == baseOf(wanted):
			near = offered
		}
	}
	return near
}

// Has reports whether the App has a message under key, in any language.
func (c *Catalog) Has(key string) bool {
	for _, messages := range c.Own {
		if messages[key] != "" {
			return true
		}
	}
	return false
}

// Translate returns what the App has for a text of its own, or else that text.
func (c *Catalog) Translate(language, text string) string { return cmp.Or(c.own(language, text), text) }

func (c *Catalog) own(language string, keys ...string) string {
	language = strings.ToLower(language)
	for _, messages := range []map[string]string{c.Own[language], c.Own[baseOf(language)]} {
		for _, key := range keys {
			if text := messages[key]; text != "" {
				return text
			}
		}
	}
	return ""
}

// Message words v in a language. What that lacks is said in English.
func (c *Catalog) Message(language string, v Violation) string {
	rule := v.Rule
	if v.Param != "" && !strings.Contains(rule, "|") {
		rule += "=" + v.Param
	}
	low, high, _ := strings.Cut(v.Detail, "..")
	plural := "s"
	if v.Detail == "1" {
		plural = ""
	}
	text := c.template(language, v)
	if !strings.Contains(text, "{") {
		return text
	}
	return strings.NewReplacer("{field}", v.Field, "{param}", v.Detail, "{rule}", rule, "{min}", low, "{max}", high, "{s}", plural).Replace(text)
}

func (c *Catalog) template(language string, v Violation) string {
	if v.Text != "" {
		return c.Translate(language, v.Text)
	}
	// The App's own come first, from the most specific key to the least.
	family, _, _ := strings.Cut(v.Key, ".")
	keys := []string{v.Key, v.Rule, family}
	if v.Key == family {
		keys = []string{v.Rule, v.Key}
	}
	if v.RuleText != "" {
		return cmp.Or(c.own(language, v.Rule, v.RuleText), c.own("en", v.Rule), v.RuleText)
	}
	return cmp.Or(c.own(language, keys...), builtIn(language)[v.Key], c.own("en", keys...), english[v.Key])
}

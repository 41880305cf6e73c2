package token

import (
	"encoding/json"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/shallot/shallot/internal/httptext"
)

// Claims is middleware.Claims.
type Claims map[string]any

// Words returns the strings in a list, or the words of one string.
func Words(claim any) (words []string) {
	switch claim := claim.(type) {
	case string:
		words = strings.FieldsFunc(claim, func(r rune) bool { return r == ' ' })
	case []string:
		words = append(words, claim...)
	case []any:
		for _, item := range claim {
			if word, ok := item.(string); ok {
				words = append(words, word)
			}
		}
	}
	return words
}

// At returns the claim at a dotted path, or nil. A name may hold dots itself, as
// https://example.com/roles does.
func (c Claims) At(path string) any {
	if value, ok := c[path]; ok {
		return value
	}
	for i := range len(path) {
		if path[i] != '.' {
			continue
		}
		inner, _ := c[path[:i]].(map[string]any)
		if inner == nil {
			continue
		}
		if value := Claims(inner).At(path[i+1:]); value != nil {
			return value
		}
	}
	return nil
}

// clone shares no map or list with c.
func (c Claims) clone() Claims {
	copied := maps.Clone(c)
	for name, value := range c {
		switch value.(type) {
		case map[string]any, []any:
			copied[name] = cloneClaim(value)
		}
	}
	return copied
}

func cloneClaim(value any) any {
	switch value := value.(type) {
	case map[string]any:
		return map[string]any(Claims(value).clone())
	case []any:
		copied := make([]any, len(value))
		for i, item := range value {
			copied[i] = cloneClaim(item)
		}
		return copied
	}
	return value
}

// hasValue reports whether a claim, or an item if it is a list, reads as one of wanted.
func hasValue(claim any, wanted []string) bool {
	if items, ok := claim.([]any); ok {
		return slices.ContainsFunc(items, func(item any) bool { return hasValue(item, wanted) })
	}
	return claim != nil && slices.Contains(wanted, claimText(claim))
}

// claimText returns a string as it is, and anything else as JSON.
func claimText(claim any) string {
	switch claim := claim.(type) {
	case string:
		return claim
	case json.Number:
		return string(claim)
	case bool:
		return strconv.FormatBool(claim)
	}
	text, _ := json.Marshal(claim) // it was decoded from JSON
	return string(text)
}

// HeaderText puts commas between a list's items, and quotes an item that could
// pass for two.
func HeaderText(claim any) string {
	items, ok := claim.([]any)
	if !ok {
		return claimText(claim)
	}
	texts := make([]string, len(items))
	for i, item := range items {
		if texts[i] = claimText(item); strings.ContainsAny(texts[i], `,"`) {
			texts[i] = httptext.Quote(texts[i])
		}
	}
	return strings.Join(texts, ",")
}

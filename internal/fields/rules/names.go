package rules

import (
	"reflect"
	"slices"
	"strings"

	"github.com/shallot/shallot/internal/fields"
)

// follow turns a path of Go names from t, such as Lines[2].SKU, into the client's.
// It leaves as it is whatever it can't follow.
func (w *walker) follow(t reflect.Type, rest string) string {
	var path strings.Builder
	for rest != "" {
		t = fields.Indirect(fields.Held(t))
		if rest[0] == '[' && fields.HoldsItems(t) {
			end := keyEnd(rest)
			path.WriteString(rest[:end])
			t, rest = t.Elem(), rest[end:]
			continue
		}
		name := strings.TrimPrefix(rest, ".")
		if end := strings.IndexAny(name, ".["); end >= 0 {
			name = name[:end]
		}
		visible := fields.Visible(t)
		i := slices.IndexFunc(visible, func(m fields.Member) bool { return m.Name == name })
		if i < 0 {
			break
		}
		if name := w.name(visible[i].Field); name != "" && path.Len() > 0 {
			path.WriteString("." + name)
		} else {
			path.WriteString(name)
		}
		t, rest = visible[i].Type, strings.TrimPrefix(rest, ".")[len(name):]
	}
	return path.String() + rest
}

// keyEnd returns the length of the [key] that path starts with. A map's key may hold brackets.
func keyEnd(path string) int {
	for i := range len(path) - 1 {
		if path[i] == ']' && (path[i+1] == '.' || path[i+1] == '[') {
			return i + 1
		}
	}
	return len(path)
}

// renamed returns a rule's parameter with the fields in it named as the client knows them.
func (w *walker) renamed(at *place, rule, param string) string {
	if _, own := w.own.Get(rule); own || param == "" {
		return param
	}
	words, step, parent := strings.Fields(param), 1, at.parent.Type()
	switch {
	case rule == "unique":
		parent, _ = fields.Innermost(at.field.Type)
	case isCondition(rule):
		step = 2 // a field, then its value
	case !strings.Contains(rule, "field") && !strings.Contains(rule, "_with"):
		return param
	}
	for i := 0; i < len(words); i += step {
		words[i] = w.follow(parent, words[i])
	}
	return strings.Join(words, " ")
}

func isCondition(rule string) bool {
	return strings.HasSuffix(rule, "_if") || strings.HasSuffix(rule, "_unless")
}

// comparesFields reports whether a rule reads the value of another field.
func comparesFields(rule fields.Rule) bool {
	return isCondition(rule.Name()) || strings.HasSuffix(rule.Name(), "field")
}

// fieldsNamedBy returns the sibling fields that a rule refers to. Of a condition
// on values it returns only the first, since values may be quoted.
func fieldsNamedBy(rule fields.Rule) []string {
	name, words := rule.Name(), strings.Fields(rule.Param())
	switch {
	case isCondition(name):
		return words[:min(len(words), 1)]
	case strings.HasSuffix(name, "field") && !strings.HasSuffix(name, "csfield"), strings.Contains(name, "_with"):
		return words
	}
	return nil
}

package rules

import (
	"reflect"
	"strings"

	"github.com/shallot/shallot/internal/fields"
)

// namer is a Checker with the names that one client knows fields by.
type namer struct {
	*Checker
	name fields.Namer
}

// place is a field, found from the validator's path to it.
type place struct {
	path   string // in the client's names
	field  reflect.StructField
	parent reflect.Type
}

func (c namer) locate(namespace string) place {
	return c.follow(c.root, strings.TrimPrefix(namespace, c.root.Name()+"."))
}

// follow walks a path of Go names, such as Lines[2].SKU, from t. It leaves as it
// is whatever it can't follow.
func (c namer) follow(t reflect.Type, rest string) (at place) {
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
		if t.Kind() != reflect.Struct {
			break
		}
		sf, ok := t.FieldByName(name)
		if !ok {
			break
		}
		if name := c.name(sf); name != "" && path.Len() > 0 {
			path.WriteString("." + name)
		} else {
			path.WriteString(name)
		}
		at.field, at.parent = sf, t
		t, rest = sf.Type, strings.TrimPrefix(rest, ".")[len(name):]
	}
	at.path = path.String() + rest
	return at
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
func (c namer) renamed(at place, rule, param string) string {
	if _, own := c.own.Get(rule); own || at.parent == nil || param == "" {
		return param
	}
	words, step := strings.Fields(param), 1
	switch {
	case rule == "unique":
		at.parent, _ = fields.Innermost(at.field.Type)
	case isCondition(rule):
		step = 2 // a field, then its value
	case !strings.Contains(rule, "field") && !strings.Contains(rule, "_with"):
		return param
	}
	for i := 0; i < len(words); i += step {
		words[i] = c.follow(at.parent, words[i]).path
	}
	return strings.Join(words, " ")
}

func isCondition(rule string) bool {
	return strings.HasSuffix(rule, "_if") || strings.HasSuffix(rule, "_unless")
}

// fieldsNamedBy returns the sibling fields that a rule refers to. Of a condition
// on values it returns only the first, since values may be quoted.
func fieldsNamedBy(rule string) []string {
	name, param, _ := strings.Cut(rule, "=")
	words := strings.Fields(param)
	switch {
	case isCondition(name):
		return words[:min(len(words), 1)]
	case strings.HasSuffix(name, "field") && !strings.HasSuffix(name, "csfield"), strings.Contains(name, "_with"):
		return words
	}
	return nil
}

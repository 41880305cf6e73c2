package openapi

import (
	"reflect"
	"slices"
	"strings"

	"github.com/shallot/shallot/internal/fields"
)

// rules is a validate tag.
type rules struct {
	list        []string // for the value itself
	keys, items *rules   // what follows dive
	shallow     bool     // nothing inside the value is checked
}

func parseRules(tag string) rules {
	if tag == "" {
		return rules{}
	}
	return rulesOf(strings.Split(tag, ","))
}

func rulesOf(list []string) (r rules) {
	for i, rule := range list {
		switch rule {
		case "-":
			return rules{shallow: true}
		case "structonly", "nostructlevel": // which a nil pointer fails
			return rules{list: append(r.list, rule), shallow: true}
		case "dive":
			rest := list[i+1:]
			if end := slices.Index(rest, "endkeys"); end > 0 && rest[0] == "keys" {
				r.keys, rest = new(rulesOf(rest[1:end])), rest[end+1:]
			}
			r.items = new(rulesOf(rest))
			return r
		}
		r.list = append(r.list, rule)
	}
	return r
}

// hasRules reports whether there is a validate tag anywhere inside t.
func hasRules(t reflect.Type) (found bool) {
	fields.Walk(t, "", func(_ reflect.Type, f reflect.StructField, _ string) bool {
		found = found || f.Tag.Get("validate") != ""
		return !found
	})
	return found
}

// needed reports whether a request that leaves m out is refused.
func (m member) needed() bool {
	_, hasDefault := m.Tag.Lookup("default")
	return !hasDefault && !m.optional && !m.behindPointer && !m.unchecked && !parseRules(m.Tag.Get("validate")).passZero(m.Type)
}

// passZero reports whether the zero value of t passes, as far as the rules are known.
func (r rules) passZero(t reflect.Type) bool {
	if fields.IsOptional(t) {
		return true
	}
	if t.Kind() == reflect.Pointer || t.Kind() == reflect.Interface {
		// A nil fails whatever rule comes first, unless that rule is about absence.
		return r.list == nil && r.items == nil || r.list != nil && slices.ContainsFunc(
			[]string{"omit", "required_", "excluded_", "skip_unless", "isdefault"},
			func(prefix string) bool { return strings.HasPrefix(r.list[0], prefix) })
	}
	for _, rule := range r.list {
		if rule == "omitempty" || rule == "omitzero" || rule == "omitnil" && canBeNil(t) {
			return true
		}
		if c, known := translate(rule, t); rule == "required" || known && !c.passZero {
			return false
		}
	}
	if t.Kind() == reflect.Array && t.Len() > 0 && r.items != nil {
		return r.items.passZero(t.Elem())
	}
	return t.Kind() != reflect.Struct || r.shallow || !slices.ContainsFunc(slices.Collect(t.Fields()), func(f reflect.StructField) bool {
		return (f.IsExported() || f.Anonymous) && member{StructField: f}.needed()
	})
}

// constrain adds to out what the rules say of the values of t that aren't nil.
func (r rules) constrain(out schema, t reflect.Type) {
	value := indirect(t)
	// Zero stands for absence only where there is no nil to do so.
	zeroIsAbsent, zeroExempt := !canBeNil(t), false
	var unlessZero schema
	for _, rule := range r.list {
		c, known := translate(rule, value)
		switch {
		case rule == "omitzero" || rule == "omitempty" && zeroIsAbsent:
			zeroExempt = true
		case !known || rule == "required" && (!zeroIsAbsent || zeroExempt):
		case c.passZero || !zeroExempt:
			add(out, c.keywords)
		case unlessZero == nil:
			unlessZero = c.keywords
		default:
			add(unlessZero, c.keywords)
		}
	}
	if values, ok := unlessZero["enum"].([]any); ok && len(unlessZero) == 1 {
		add(out, schema{"enum": append(values, zeroOf(value))})
	} else if unlessZero != nil {
		add(out, schema{"anyOf": []schema{unlessZero, {"const": zeroOf(value)}}})
	}
}

func zeroOf(t reflect.Type) any {
	switch {
	case t.Kind() == reflect.String:
		return ""
	case t.Kind() == reflect.Bool:
		return false
	case t.Kind() == reflect.Slice:
		return []any{}
	case t.Kind() == reflect.Map:
		return schema{}
	}
	return 0
}

// add makes out demand the keywords too.
func add(out, keywords schema) {
	clashes := schema{}
	for name, value := range keywords {
		switch old, taken := out[name]; {
		case !taken:
			out[name] = value
		case strings.HasPrefix(name, "min") || name == "exclusiveMinimum":
			if compare(value, old) > 0 {
				out[name] = value
			}
		case strings.HasPrefix(name, "max") || name == "exclusiveMaximum":
			if compare(value, old) < 0 {
				out[name] = value
			}
		default:
			clashes[name] = value
		}
	}
	if len(clashes) > 0 {
		all, _ := out["allOf"].([]schema)
		out["allOf"] = append(all, clashes)
	}
}

package openapi

import (
	"reflect"
	"slices"
	"strings"

	"github.com/shallot/shallot/internal/fields"
)

var noRules = fields.ParseRules("")

// needed reports whether a request that leaves m out is refused.
func needed(m fields.Member) bool {
	return !m.HasDefault && !m.MayBeNil && !m.Marked((*fields.Field).Exempt) && m.Checked() && !passZero(m.Rules, m.Type)
}

// passZero reports whether the zero value of t passes, as far as the rules are known.
func passZero(r *fields.Rules, t reflect.Type) bool {
	w, about := r.WrapperOf(t), t
	switch {
	case fields.IsOptional(t) || r.Skip:
		return true
	case t.Kind() == reflect.Pointer || t.Kind() == reflect.Interface:
		// A nil fails whatever rule comes first, unless that rule is about absence.
		return r.Own == nil && r.Items == nil || r.Own != nil && r.Own[0].AboutPresence() && r.Own[0] != "required"
	case w != nil && w.Nullable:
		return !r.Has("required") || r.Has("omitempty", "omitzero")
	case w != nil:
		about = w.Held
	}
	for _, rule := range r.Own {
		if rule == "omitempty" || rule == "omitzero" || rule == "omitnil" && canBeNil(t) {
			return true
		}
		if c, known := translate(rule, about); rule == "required" || known && !c.passZero {
			return false
		}
	}
	if t.Kind() == reflect.Array && t.Len() > 0 && r.Items != nil {
		return passZero(r.Items, t.Elem())
	}
	return r.Closed || !slices.ContainsFunc(fields.Of(t), func(f *fields.Field) bool {
		return (f.IsExported() || f.Anonymous) && needed(fields.Member{Field: f})
	})
}

func canBeNil(t reflect.Type) bool {
	return slices.Contains([]reflect.Kind{reflect.Pointer, reflect.Slice, reflect.Map, reflect.Interface}, t.Kind())
}

// constrain adds to out what the rules say of the values of t that aren't nil.
func constrain(out schema, r *fields.Rules, t reflect.Type) {
	value := fields.Pointee(t)
	// Zero stands for absence only where there is no nil to do so.
	zeroIsAbsent, zeroExempt := !canBeNil(t), false
	var unlessZero schema
	for _, rule := range r.Own {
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
		add(out, orElse(schema{"const": zeroOf(value)}, unlessZero))
	}
}

// orElse is an anyOf of two, in words that don't make a client's generator look for two types.
func orElse(first, second schema) schema { return schema{"if": first, "else": second} }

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
	if out["if"] != nil && keywords["if"] != nil { // the two halves must stay together
		all, _ := out["allOf"].([]schema)
		out["allOf"] = append(all, keywords)
		return
	}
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

package fields

import (
	"cmp"
	"math"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"
)

// Plain is a validate tag that has only the commonest rules: required, bounds and
// oneof. It decides as the validator does, several times faster, and in programs
// that don't link the validator.
type Plain struct {
	optional bool
	rules    []plainRule
}

type plainRule struct {
	name, param string
	holds       func(v reflect.Value) bool
}

// PlainOf reports whether all the rules for a value of type of are plain.
func PlainOf(of reflect.Type, rules string) (p Plain, ok bool) {
	t := Indirect(of)
	if _, custom := reflect.PointerTo(t).MethodByName("ValidatorValue"); custom {
		return p, false
	}
	for i, rule := range strings.Split(rules, ",") {
		r := plainRule{}
		switch r.name, r.param, _ = strings.Cut(rule, "="); {
		case i == 0 && (rule == "" || rule == "omitempty"):
			p.optional = rule != ""
			continue
		case strings.Contains(rule, "|") || t.Kind() == reflect.Interface || t.Kind() == reflect.Pointer:
		case t != of && HoldsItems(t):
		case rule == "required":
			r.holds = func(v reflect.Value) bool { return t != of || !v.IsZero() }
		case r.name == "oneof":
			r.holds = oneOf(t, r.param)
		default:
			r.holds = bound(t, r.name, r.param)
		}
		if r.holds == nil {
			return p, false
		}
		p.rules = append(p.rules, r)
	}
	return p, true
}

func oneOf(t reflect.Type, param string) func(reflect.Value) bool {
	choices := strings.Fields(param)
	switch {
	case strings.Contains(param, "'") || strings.Contains(param, "0x"): // the validator's quotes and escapes
	case t.Kind() == reflect.String:
		return func(v reflect.Value) bool { return slices.Contains(choices, v.String()) }
	case reflect.Zero(t).CanInt():
		return func(v reflect.Value) bool { return slices.Contains(choices, strconv.FormatInt(v.Int(), 10)) }
	}
	return nil
}

func bound(t reflect.Type, name, param string) func(reflect.Value) bool {
	// Whether a value may be under, at and over the bound.
	allows, known := map[string][3]bool{
		"min": {false, true, true}, "gte": {false, true, true}, "gt": {false, false, true},
		"max": {true, true, false}, "lte": {true, true, false}, "lt": {true, false, false},
		"len": {false, true, false},
	}[name]
	n, err := strconv.ParseInt(param, 0, 64)
	if d, bad := time.ParseDuration(param); bad == nil && t == reflect.TypeFor[time.Duration]() {
		n, err = int64(d), nil
	}
	switch zero := reflect.Zero(t); {
	case !known:
	case zero.CanFloat():
		if f, err := strconv.ParseFloat(param, t.Bits()); err == nil {
			return func(v reflect.Value) bool { return !math.IsNaN(v.Float()) && allows[1+cmp.Compare(v.Float(), f)] }
		}
	case err != nil:
	case t.Kind() == reflect.String:
		return func(v reflect.Value) bool { return allows[1+cmp.Compare(int64(utf8.RuneCountInString(v.String())), n)] }
	case HoldsItems(t):
		return func(v reflect.Value) bool { return allows[1+cmp.Compare(int64(v.Len()), n)] }
	case zero.CanInt():
		return func(v reflect.Value) bool { return allows[1+cmp.Compare(v.Int(), n)] }
	case zero.CanUint() && n >= 0:
		return func(v reflect.Value) bool { return allows[1+cmp.Compare(v.Uint(), uint64(n))] }
	}
	return nil
}

// Broken returns the first rule that the field's value v breaks, or "".
func (p *Plain) Broken(v reflect.Value) (rule, param string) {
	if p.optional && v.IsZero() {
		return "", ""
	}
	v = reflect.Indirect(v)
	for i := range p.rules {
		if r := &p.rules[i]; !v.IsValid() || !r.holds(v) {
			return r.name, r.param
		}
	}
	return "", ""
}

// MostItems returns how many items rules let a slice or map have, or -1 for any number.
func MostItems(rules string) int {
	for rule := range strings.SplitSeq(rules, ",") {
		name, param, _ := strings.Cut(rule, "=")
		switch n, err := strconv.ParseInt(param, 0, 0); {
		case rule == "dive" || rule == "structonly" || rule == "nostructlevel":
			return -1
		case err == nil && slices.Contains([]string{"max", "lte", "lt", "len"}, name):
			return max(int(n), 0)
		}
	}
	return -1
}

package fields

import (
	"cmp"
	"math"
	"reflect"
	"slices"
	"strconv"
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
	Rule
	holds func(v reflect.Value) bool
}

// PlainOf returns nil unless all these rules, for a value of type of, are plain.
func PlainOf(of reflect.Type, rules []Rule) *Plain {
	p, t := new(Plain), Indirect(of)
	if GivesValue(t) {
		return nil
	}
	for i, rule := range rules {
		r := plainRule{Rule: rule}
		switch {
		case i == 0 && rule == "omitempty":
			p.optional = true
			continue
		case len(rule.Alternatives()) > 1 || t.Kind() == reflect.Interface || t.Kind() == reflect.Pointer:
		case t != of && HoldsItems(t):
		case rule == "required":
			r.holds = func(v reflect.Value) bool { return t != of || !v.IsZero() }
		case rule.Name() == "oneof":
			r.holds = oneOf(t, rule.Choices())
		default:
			r.holds = bound(t, rule.Name(), rule.Param())
		}
		if r.holds == nil {
			return nil
		}
		p.rules = append(p.rules, r)
	}
	return p
}

func oneOf(t reflect.Type, choices []string) func(reflect.Value) bool {
	switch {
	case t.Kind() == reflect.String:
		return func(v reflect.Value) bool { return slices.Contains(choices, v.String()) }
	case IsSigned(t):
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

// Broken returns the first rule that the field's value v breaks, or "". p may be nil.
func (p *Plain) Broken(v reflect.Value) Rule {
	if p == nil || p.optional && v.IsZero() {
		return ""
	}
	v = reflect.Indirect(v)
	for i := range p.rules {
		if r := &p.rules[i]; !v.IsValid() || !r.holds(v) {
			return r.Rule
		}
	}
	return ""
}

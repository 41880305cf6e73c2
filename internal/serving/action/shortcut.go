package action

import (
	"math"
	"reflect"
	"strconv"
	"strings"
	"unicode/utf8"
)

// shortcut decides the commonest rules, required and bounds on a plain string,
// integer or slice, several times faster than the validator. The validator is
// still asked about any input that fails, and words every complaint.
type shortcut struct {
	field              int
	required, optional bool
	low, high          int64
}

// shortcutFor reports whether all of a field's rules fit a shortcut.
func shortcutFor(sf reflect.StructField) (shortcut, bool) {
	s := shortcut{field: sf.Index[0], low: math.MinInt64, high: math.MaxInt64}
	kind := sf.Type.Kind()
	plain := kind == reflect.String || kind == reflect.Slice || reflect.Zero(sf.Type).CanInt()
	// The validator treats some types with methods, such as Duration, in its own way.
	if !plain || !sf.IsExported() || reflect.PointerTo(sf.Type).NumMethod() > 0 {
		return s, false
	}
	for i, rule := range strings.Split(sf.Tag.Get("validate"), ",") {
		name, param, _ := strings.Cut(rule, "=")
		n, err := strconv.ParseInt(param, 0, 32)
		switch {
		case rule == "" && i == 0:
		case rule == "required":
			s.required = true
		case rule == "omitempty" && i == 0:
			s.optional = true
		case err != nil:
			return s, false
		case name == "min" || name == "gte":
			s.low = max(s.low, n)
		case name == "max" || name == "lte":
			s.high = min(s.high, n)
		case name == "gt":
			s.low = max(s.low, n+1)
		case name == "lt":
			s.high = min(s.high, n-1)
		case name == "len":
			s.low, s.high = max(s.low, n), min(s.high, n)
		default:
			return s, false
		}
	}
	return s, true
}

func (s *shortcut) holds(in reflect.Value) bool {
	v := in.Field(s.field)
	if zero := v.IsZero(); zero && (s.optional || s.required) {
		return s.optional
	}
	var size int64
	switch v.Kind() {
	case reflect.String:
		size = int64(utf8.RuneCountInString(v.String()))
	case reflect.Slice:
		size = int64(v.Len())
	default:
		size = v.Int()
	}
	return s.low <= size && size <= s.high
}

package openapi

import (
	"encoding/json"
	"fmt"
	"math"
	"math/big"
	"reflect"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/shallot/shallot/internal/fields"
)

// constraint is one rule in the words of JSON Schema.
type constraint struct {
	keywords schema
	passZero bool // it holds for the type's zero value, or an empty list or map
}

// translate returns the equivalent of a rule for t, if it has one.
func translate(rule fields.Rule, t reflect.Type) (_ constraint, known bool) {
	if all := rule.Alternatives(); len(all) > 1 {
		return alternatives(all, t)
	}
	name, param := rule.Name(), rule.Param()
	switch kind := t.Kind(); {
	case name == "oneof" && (kind == reflect.String || fields.IsInteger(t)):
		return oneOf(rule.Choices(), t), true
	case kind == reflect.String:
		return stringRule(name, param)
	case fields.IsNumber(t):
		return numberRule(name, param, t)
	case kind == reflect.Bool:
		value, err := strconv.ParseBool(param)
		if name == "required" {
			return equality("eq", true, false)
		} else if err == nil {
			return equality(name, value, !value)
		}
	case kind == reflect.Map:
		return sizeRule(name, param, "Properties")
	case rule == "unique" && kind == reflect.Slice:
		// Other items may differ in JSON and still be equal in Go.
		return constraint{schema{"uniqueItems": true}, true}, fields.IsScalar(t.Elem())
	case kind == reflect.Slice:
		return sizeRule(name, param, "Items")
	}
	return constraint{}, false
}

func alternatives(list []fields.Rule, t reflect.Type) (either constraint, known bool) {
	for _, rule := range slices.Backward(list) {
		c, known := translate(rule, t)
		if !known || rule == "required" {
			return constraint{}, false
		}
		if either.keywords != nil {
			c.keywords = orElse(c.keywords, either.keywords)
		}
		either = constraint{c.keywords, either.passZero || c.passZero}
	}
	return either, true
}

func oneOf(choices []string, t reflect.Type) (c constraint) {
	values := []any{}
	for _, item := range choices {
		var value any = item
		if fields.IsInteger(t) {
			// The validator compares texts, so nothing equals 01.
			if n, ok := new(big.Int).SetString(item, 10); !ok || n.String() != item {
				continue
			}
			value = json.Number(item)
		}
		if !slices.Contains(values, value) {
			values = append(values, value)
		}
		c.passZero = c.passZero || item == fmt.Sprint(zeroOf(t))
	}
	c.keywords = schema{"enum": values}
	return c
}

func equality(name string, value any, isZero bool) (_ constraint, known bool) {
	if name == "ne" {
		return constraint{schema{"not": schema{"const": value}}, !isZero}, true
	}
	return constraint{schema{"const": value}, isZero}, name == "eq"
}

func numberRule(name, param string, t reflect.Type) (_ constraint, known bool) {
	if name == "required" {
		name, param = "ne", "0"
	}
	n, ok := parseNumber(param, t)
	if !ok {
		return constraint{}, false
	}
	switch sign := compare(n, 0); name {
	case "min", "gte":
		return constraint{schema{"minimum": n}, sign <= 0}, true
	case "gt":
		return constraint{schema{"exclusiveMinimum": n}, sign < 0}, true
	case "max", "lte":
		return constraint{schema{"maximum": n}, sign >= 0}, true
	case "lt":
		return constraint{schema{"exclusiveMaximum": n}, sign > 0}, true
	case "len":
		return equality("eq", n, sign == 0)
	default:
		return equality(name, n, sign == 0)
	}
}

// parseNumber reads a number of the type t, and keeps all its digits.
func parseNumber(text string, t reflect.Type) (_ json.Number, ok bool) {
	if d, err := time.ParseDuration(text); err == nil && t == reflect.TypeFor[time.Duration]() {
		return json.Number(strconv.FormatInt(int64(d), 10)), true
	}
	if fields.IsInteger(t) {
		n, ok := new(big.Int).SetString(text, 0)
		return json.Number(n.String()), ok
	}
	f, err := strconv.ParseFloat(text, 64)
	return json.Number(strconv.FormatFloat(f, 'f', -1, 64)), err == nil && !math.IsNaN(f) && !math.IsInf(f, 0)
}

// compare orders two numbers of any type.
func compare(a, b any) int {
	x, _ := new(big.Rat).SetString(fmt.Sprint(a))
	y, _ := new(big.Rat).SetString(fmt.Sprint(b))
	return x.Cmp(y)
}

// sizeRule bounds a count of Length, Items or Properties.
func sizeRule(name, param, unit string) (_ constraint, known bool) {
	n, err := strconv.ParseInt(param, 0, 32)
	least, most := "min"+unit, "max"+unit
	switch {
	case err != nil || n < 0:
	case name == "min" || name == "gte":
		return constraint{schema{least: n}, n == 0}, true
	case name == "gt":
		return constraint{schema{least: n + 1}, false}, true
	case name == "max" || name == "lte":
		return constraint{schema{most: n}, true}, true
	case name == "lt" && n > 0:
		return constraint{schema{most: n - 1}, true}, true
	case name == "len" || name == "eq":
		return constraint{schema{least: n, most: n}, n == 0}, true
	}
	return constraint{}, false
}

// Of these, only the ASCII sets take an empty string.
var (
	formats = map[string]string{
		"email": "email", "url": "uri", "http_url": "uri", "ipv4": "ipv4", "ipv6": "ipv6", "uuid": "uuid", "uuid4": "uuid",
		"datetime=" + time.DateOnly: "date", "datetime=" + time.RFC3339: "date-time",
	}
	patterns = map[string]string{
		"alpha":       `^[a-zA-Z]+$`,
		"alphanum":    `^[a-zA-Z0-9]+$`,
		"number":      `^[0-9]+$`,
		"numeric":     `^[-+]?[0-9]+(\.[0-9]+)?$`,
		"hexadecimal": `^(0[xX])?[0-9a-fA-F]+$`,
		"ascii":       `^[\x00-\x7F]*$`,
		"printascii":  `^[ -~]*$`,
		"e164":        `^\+?[1-9][0-9]{7,14}$`,
		"http_url":    `^[hH][tT][tT][pP][sS]?://[^/?#]`,
		"uuid4":       `^[0-9a-f]{8}-[0-9a-f]{4}-4[0-9a-f]{3}-[89ab][0-9a-f]{3}-[0-9a-f]{12}$`,
	}
)

func stringRule(name, param string) (_ constraint, known bool) {
	switch literal := regexp.QuoteMeta(param); name {
	case "required":
		return constraint{schema{"minLength": 1}, false}, true
	case "eq", "ne":
		return equality(name, param, param == "")
	case "startswith":
		return constraint{schema{"pattern": "^" + literal}, param == ""}, true
	case "endswith":
		return constraint{schema{"pattern": literal + "$"}, param == ""}, true
	case "contains":
		return constraint{schema{"pattern": literal}, param == ""}, true
	case "excludes":
		return constraint{schema{"not": schema{"pattern": literal}}, param != ""}, true
	case "datetime":
		name += "=" + param
	}
	c := constraint{schema{}, strings.HasSuffix(name, "ascii")}
	if format := formats[name]; format != "" {
		c.keywords["format"] = format
	}
	if pattern := patterns[name]; pattern != "" {
		c.keywords["pattern"] = pattern
	}
	if len(c.keywords) > 0 {
		return c, true
	}
	return sizeRule(name, param, "Length")
}

package fields

import (
	"fmt"
	"reflect"
	"slices"
	"strings"
)

// A Namer returns the name that a field is written by, or "" for an embedded
// struct whose fields count as its parent's.
type Namer func(reflect.StructField) string

// Validator applies every kind of rule to a struct. Package rules sets it when
// it is linked, as a database driver registers itself.
var Validator func(v reflect.Value, name Namer, own *OwnRules) ([]Violation, error)

// Check applies the validate tags of v, a struct of options. The warnings name
// each tag that it can't obey.
func Check(v reflect.Value, name Namer, own *OwnRules) (broken []Violation, warnings []string) {
	v = Copy(reflect.Indirect(v))
	var hard []string
	Walk(v.Type(), Label(v.Type(), "options"), func(_ reflect.Type, sf reflect.StructField, label string) bool {
		if _, err := DefaultOf(sf); err != nil {
			warnings = append(warnings, fmt.Sprintf("%s: %v, so the tag has no effect", label, err))
		}
		rules := sf.Tag.Get("validate")
		if _, plain := PlainOf(sf.Type, outerRules(sf)); rules != "" && rules != "-" && (!plain || strings.Contains(rules, "dive,")) {
			hard = append(hard, fmt.Sprintf(`%s: validate:%q is not checked, as this program doesn't link the validator: `+
				`import _ "github.com/shallot/shallot/handler/bind"`, label, rules))
		}
		return rules != "-" && sf.Tag.Get("yaml") != "-"
	})
	if !HasTag(v.Type(), "validate") {
		return nil, warnings
	}
	if Validator != nil {
		broken, err := Validator(v, name, own)
		if err == nil {
			return broken, warnings
		}
		hard = strings.Split(err.Error(), "\n")
	}
	c := plainChecker{name: name}
	c.check(v, "", 0)
	return c.broken, append(warnings, hard...)
}

// outerRules returns the rules of sf that come before dive.
func outerRules(sf reflect.StructField) string {
	rules := strings.Split(sf.Tag.Get("validate"), ",")
	return strings.Join(rules[:slices.Index(append(rules, "dive"), "dive")], ",")
}

// plainChecker applies the plain rules at every depth.
type plainChecker struct {
	name   Namer
	broken []Violation
}

func (c *plainChecker) check(v reflect.Value, path string, depth int) {
	switch v = reflect.Indirect(v); {
	case !v.IsValid() || depth > 32 || !HasTag(v.Type(), "validate"): // pointers may go round in a circle
	case v.Kind() == reflect.Struct:
		for sf, field := range v.Fields() {
			if rules := sf.Tag.Get("validate"); (sf.IsExported() || sf.Anonymous) && rules != "-" && sf.Tag.Get("yaml") != "-" {
				c.checkField(sf, field, Join(path, c.name(sf)), depth)
			}
		}
	default:
		for key, item := range v.Seq2() {
			c.check(item, fmt.Sprintf("%s[%v]", path, key), depth+1)
		}
	}
}

func (c *plainChecker) checkField(sf reflect.StructField, v reflect.Value, path string, depth int) {
	if plain, ok := PlainOf(sf.Type, outerRules(sf)); ok {
		if rule, param := plain.Broken(v); rule != "" {
			c.broken = append(c.broken, Broken(rule, param, sf.Type).At(path, sf.Tag))
			return
		}
		if plain.optional && v.IsZero() {
			return
		}
	}
	c.check(v, path, depth+1)
}

// Join adds a field's name to the path of its struct. Either may be empty.
func Join(path, name string) string {
	if path == "" || name == "" {
		return path + name
	}
	return path + "." + name
}

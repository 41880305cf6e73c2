package fields

import (
	"fmt"
	"reflect"
	"strings"
)

// Validator applies every kind of rule to a struct. Package rules sets it when
// it is linked, as a database driver registers itself.
var Validator func(v reflect.Value, own *OwnRules) ([]Violation, error)

// Check applies the validate tags of v, a struct of options. The warnings name
// each tag that it can't obey.
func Check(v reflect.Value, own *OwnRules) (broken []Violation, warnings []string) {
	v = Copy(reflect.Indirect(v))
	var hard []string
	Walk(v.Type(), Label(v.Type(), "options"), func(f *Field, label string) bool {
		if _, err := f.SetDefault(); err != nil {
			warnings = append(warnings, fmt.Sprintf("%s: %v, so the tag has no effect", label, err))
		}
		if r := f.Rules; r.Own != nil && PlainOf(f.Type, r.Own) == nil || r.Keys != nil || r.Items != nil && r.Items.Text != "" {
			hard = append(hard, fmt.Sprintf(`%s: validate:%q is not checked, as this program doesn't link the validator: import _ %q`, label, r.Text, bindPackage))
		}
		return !f.Rules.Skip && !f.HiddenFrom(YAML)
	})
	if !HasRules(v.Type()) {
		return nil, warnings
	}
	if Validator != nil {
		broken, err := Validator(v, own)
		if err == nil {
			return broken, warnings
		}
		hard = strings.Split(err.Error(), "\n")
	}
	return checkPlain(v, "", 0), append(warnings, hard...)
}

// checkPlain applies the plain rules at every depth.
func checkPlain(v reflect.Value, path string, depth int) (broken []Violation) {
	if v = reflect.Indirect(v); !v.IsValid() || depth > maxLevels || !HasRules(v.Type()) { // pointers may go round in a circle
		return nil
	}
	if v.Kind() != reflect.Struct {
		for key, item := range v.Seq2() {
			broken = append(broken, checkPlain(item, fmt.Sprintf("%s[%v]", path, key), depth+1)...)
		}
	}
	for i, f := range Of(v.Type()) {
		path, plain := Join(path, YAMLKey(f)), PlainOf(f.Type, f.Rules.Own)
		switch rule := plain.Broken(v.Field(i)); {
		case !f.IsExported() && !f.Anonymous || f.Rules.Skip || f.HiddenFrom(YAML):
		case rule != "":
			broken = append(broken, Broken(rule.Name(), rule.Param(), f.Type).At(path, f))
		case plain == nil || !plain.optional || !v.Field(i).IsZero():
			broken = append(broken, checkPlain(v.Field(i), path, depth+1)...)
		}
	}
	return broken
}

// Join adds a field's name to the path of its struct. Either may be empty.
func Join(path, name string) string {
	if path == "" || name == "" {
		return path + name
	}
	return path + "." + name
}

package action

import (
	"fmt"
	"reflect"
	"slices"
	"strings"

	"github.com/shallot/shallot/internal/fault"
	"github.com/shallot/shallot/internal/signature"
)

// lintForeign finds the tags of other frameworks, where the field lacks Shallot's form of them.
func lintForeign(sf reflect.StructField) (warnings []string) {
	keys, _ := tagKeys(sf.Tag)
	for i, key := range keys {
		value := sf.Tag.Get(key)
		if slices.Contains(keys[:i], key) {
			warnings = append(warnings, fmt.Sprintf("only the first of its %s tags has any effect: join them", key))
		} else if own, ownValue := ownForm(sf, key, value); own != "" && !slices.Contains(keys, own) && value != "-" {
			warnings = append(warnings, fmt.Sprintf("the tag %s:%q has no effect here: write %s:%q", key, value, own, ownValue))
		}
	}
	return warnings
}

// ownForm returns the tag that does what another framework's does, or "".
func ownForm(sf reflect.StructField, key, value string) (ownKey, ownValue string) {
	name, _, _ := strings.Cut(value, ",")
	named := slices.ContainsFunc(sourcesOf(sf.Tag), func(s signature.Source) bool { return nameIn(sf.Tag, s) == name })
	rule := map[string]string{"minLength": "min", "minimum": "min", "minItems": "min", "maxLength": "max", "maximum": "max", "maxItems": "max"}[key]
	switch {
	case key == "p" && !named, (key == "schema" || key == "url" || key == "qs") && sourcesOf(sf.Tag) == nil:
		return "query", name
	case key == "params":
		return "path", name
	case key == "reqHeader":
		return "header", name
	case key == "formData":
		return "form", name
	case key == "in" && (value == "body" || value == "formData"):
		if value == "formData" {
			return "form", clientName(sf)
		}
	case key == "in":
		source, given, _ := strings.Cut(value, "=") // httpin writes query=name
		if given, _, _ = strings.Cut(given, ";"); given == "" {
			given = clientName(sf)
		}
		if isHead(signature.Source(source)) || source == "form" {
			return source, given
		}
	case key == "d":
		return "default", value
	case key == "time_format" || key == "timeFormat":
		return "layout", value
	case key == "msg" && sf.Tag.Get("validate") != "" || key == "errmsg" || key == "error_msg":
		return "message", value
	case key == "required" && value == "true":
		return "validate", "required"
	case key == "valid" || key == "vd" || key == "rules":
		return "validate", value
	case key == "enum" || key == "enums":
		return "validate", "oneof=" + strings.ReplaceAll(value, ",", " ")
	case rule != "":
		return "validate", rule + "=" + value
	case key != "layout" && key != "message":
		return fault.Nearest(key, []string{"layout", "message"}), value
	}
	return "", ""
}

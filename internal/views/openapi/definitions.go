package openapi

import (
	"encoding/json"
	"maps"
	"net/url"
	"reflect"
	"slices"
	"strings"
)

// hoisted makes components of the definitions in a schema that a user wrote. A
// reference starts at the document, so one to "#/$defs/Name" would lead nowhere.
// owner is the type whose schema it is, if any.
func (s *schemas) hoisted(own schema, owner reflect.Type) schema {
	text, _ := json.Marshal(own) // it came from JSON
	targets := map[string]any{}
	for _, keyword := range []string{"$defs", "definitions"} {
		definitions, _ := own[keyword].(map[string]any)
		for name, definition := range definitions {
			targets[keyword+"/"+strings.NewReplacer("~", "~0", "/", "~1").Replace(name)] = definition
		}
	}
	if len(targets) > 0 {
		for _, keyword := range []string{"$defs", "definitions", "$id", "$schema"} {
			delete(own, keyword)
		}
	}
	var repoint func(value any)
	repoint = func(value any) {
		items, _ := value.([]any)
		object, _ := value.(map[string]any)
		for _, key := range slices.Sorted(maps.Keys(object)) {
			items = append(items, object[key])
		}
		for _, item := range items {
			repoint(item)
		}
		ref, _ := object["$ref"].(string)
		path, local := strings.CutPrefix(ref, "#")
		if !local || own["$id"] != nil || strings.HasPrefix(path, "/components/") || path != "" && path[0] != '/' {
			return
		}
		steps := append(strings.SplitN(path, "/", 4), "", "", "")
		name, _ := url.PathUnescape(steps[2])
		if target, defined := targets[steps[1]+"/"+name]; defined {
			c := s.ref(componentKey{own: true, defined: name, within: string(text)}, func() schema {
				repoint(target)
				if object, ok := target.(map[string]any); ok {
					return object
				}
				return schema{"allOf": []any{target}} // true or false
			})
			object["$ref"] = part{c["$ref"].(*component), strings.TrimSuffix("/"+steps[3], "/")}
		} else if owner != nil {
			object["$ref"] = part{s.byKey[componentKey{t: owner, own: true}], path}
		}
	}
	repoint(map[string]any(own))
	return own
}

// part is a reference to a place in a component.
type part struct {
	of   *component
	path string
}

func (p part) MarshalText() ([]byte, error) {
	text, err := p.of.MarshalText()
	return append(text, p.path...), err
}

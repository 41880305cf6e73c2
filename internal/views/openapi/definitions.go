package openapi

import (
	"encoding/json"
	"maps"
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
			targets["#/"+keyword+"/"+strings.NewReplacer("~", "~0", "/", "~1").Replace(name)] = definition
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
		if target, ok := targets[ref].(map[string]any); ok {
			key := componentKey{own: true, defined: ref[strings.LastIndexByte(ref, '/')+1:], within: string(text)}
			object["$ref"] = s.ref(key, func() schema { repoint(target); return target })["$ref"]
		} else if ref == "#" && owner != nil && own["$id"] == nil {
			object["$ref"] = s.byKey[componentKey{t: owner, own: true}]
		}
	}
	repoint(map[string]any(own))
	return own
}

package schema

import (
	"encoding/json"
	"reflect"
	"strings"
)

// settings has a property for each declared section. A program that declares
// none, such as the shallot binary, can't know what a service will.
func (g *generator) settings() object {
	if len(g.sections) == 0 {
		return mapOf(object{"type": []string{"object", "null"}})
	}
	properties := object{}
	for _, p := range g.sections {
		properties[p.Section()] = g.value(p.Type)
	}
	return object{"type": []string{"object", "null"}, "properties": properties, "additionalProperties": false}
}

// defaultOf returns a default tag's text as YAML would have it.
func defaultOf(t reflect.Type, text string) any {
	for t.Kind() == reflect.Pointer {
		t = t.Elem()
	}
	var value any
	switch {
	case t.Kind() == reflect.Slice && t.Elem().Kind() != reflect.Uint8:
		var items []any
		for item := range strings.SplitSeq(text, ",") {
			items = append(items, defaultOf(t.Elem(), item))
		}
		return items
	case t.Kind() != reflect.String && json.Unmarshal([]byte(text), &value) == nil:
		return value
	}
	return text
}

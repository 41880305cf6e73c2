// Package schema generates the JSON Schema of a configuration from the Go types
// that it is decoded into. It is draft 7, which is what YAML editors know best.
package schema

import (
	"encoding/json"
	"fmt"
	"reflect"

	"github.com/shallot/shallot/internal/fault"
	"github.com/shallot/shallot/internal/fields"
	"github.com/shallot/shallot/internal/startup/container"
	"github.com/shallot/shallot/internal/startup/decl"
)

// object is a schema.
type object = map[string]any

// Keys returns the top-level keys, which are also the names of a directory's files.
func Keys() (keys []string) {
	for _, f := range fields.Members(reflect.TypeFor[decl.File](), fields.YAML) {
		keys = append(keys, f.Key)
	}
	return keys
}

// Generate returns the schema of a single file if key is "", and otherwise that
// of a directory's file for key. It knows the options of registry's components.
func Generate(registry *container.Registry, key string) ([]byte, error) {
	g := newGenerator(registry)
	root := object{}
	if key == "" {
		root = g.fields(reflect.TypeFor[decl.File]())
		root["title"] = "Shallot configuration"
	}
	for _, f := range fields.Members(reflect.TypeFor[decl.File](), fields.YAML) {
		if f.Key == key {
			root = g.field(f)
			root["title"] = "Shallot " + key
		}
	}
	if len(root) == 0 {
		return nil, fmt.Errorf("unknown configuration file %q%s", key, fault.Suggest(key, Keys()))
	}
	root["$schema"], root["definitions"] = "http://json-schema.org/draft-07/schema#", g.definitions
	data, err := json.MarshalIndent(root, "", "  ")
	return append(data, '\n'), err
}

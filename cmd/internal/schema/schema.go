// Package schema generates the JSON Schema of a configuration from the Go types
// that it is decoded into. It is draft 7, which is what YAML editors know best.
package schema

import (
	"cmp"
	"encoding/json"
	"fmt"
	"path/filepath"
	"reflect"
	"strings"

	"github.com/shallot/shallot/internal/fault"
	"github.com/shallot/shallot/internal/fields"
	"github.com/shallot/shallot/internal/startup/container"
	"github.com/shallot/shallot/internal/startup/decl"
)

// object is a schema.
type object = map[string]any

// KeyOf returns the top-level key that a file holds, or "" if it is an environment's, which holds any.
func KeyOf(file string) string {
	if filepath.Base(filepath.Dir(file)) == "env" {
		return ""
	}
	return strings.TrimSuffix(strings.TrimSuffix(filepath.Base(file), ".yaml"), ".yml")
}

// FileName returns the name under which the schema for key is saved.
func FileName(key string) string { return cmp.Or(key, "config") + ".json" }

// Generate returns the schema of a single file if key is "", and otherwise that
// of a directory's file for key. It knows the options of registry's components,
// under the names that cfg's modules give them too.
func Generate(registry *container.Registry, cfg *decl.Config, key string) ([]byte, error) {
	g := newGenerator(registry)
	for _, e := range (decl.Stack{Defaults: cfg.Stack.Defaults}).Load().Dependencies {
		if p := g.components[e.Value.Use.Value]; p != nil && cfg.Dependencies.Get(e.Key.Value).Use.Value == e.Value.Use.Value {
			g.components[e.Key.Value] = p
		}
	}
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
		return nil, fmt.Errorf("unknown configuration file %q%s", key, fault.Suggest(key, decl.Keys()))
	}
	root["$schema"], root["definitions"] = "http://json-schema.org/draft-07/schema#", g.definitions
	data, err := json.MarshalIndent(root, "", "  ")
	return append(data, '\n'), err
}

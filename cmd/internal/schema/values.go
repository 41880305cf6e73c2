package schema

import (
	"reflect"
	"regexp"
	"strconv"
	"time"

	"github.com/shallot/shallot/config"
	"github.com/shallot/shallot/internal/fields"
	"github.com/shallot/shallot/internal/startup/container"
	"github.com/shallot/shallot/internal/startup/decl"
	"github.com/shallot/shallot/internal/startup/yamldoc"
)

// generator mirrors yamldoc.Decoder. As there, every key may be left empty, so each
// schema allows null, and lists refuse it for their items.
type generator struct {
	registry    *container.Registry
	components  map[string]*container.Provider
	sections    []*container.Provider
	definitions object
	names       map[reflect.Type]string
}

func newGenerator(registry *container.Registry) *generator {
	g := &generator{registry: registry, components: map[string]*container.Provider{}, definitions: object{}, names: map[reflect.Type]string{}}
	for _, p := range registry.Providers() {
		if p.Section() != "" {
			g.sections = append(g.sections, p)
			continue
		}
		if p.Name == "" && p.Default && !p.Worker && p.OptionsType() == nil {
			continue // such as the logger, which isn't worth offering
		}
		if old := g.components[p.Label()]; old == nil || old.Default {
			g.components[p.Label()] = p
		}
	}
	return g
}

// define returns a reference to a shared schema, which may refer to itself.
func (g *generator) define(name string, build func() object) object {
	if _, known := g.definitions[name]; !known {
		g.definitions[name] = nil
		g.definitions[name] = build()
	}
	return object{"$ref": "#/definitions/" + name}
}

var unfitForRef = regexp.MustCompile(`[^A-Za-z0-9._-]+`)

func (g *generator) defineType(t reflect.Type, build func() object) object {
	if t.Name() == "" {
		return build()
	}
	if g.names[t] == "" {
		name := unfitForRef.ReplaceAllString(t.String(), "_")
		if _, taken := g.definitions[name]; taken {
			name += "-" + strconv.Itoa(len(g.names))
		}
		g.names[t] = name
	}
	return g.define(g.names[t], build)
}

func (g *generator) value(t reflect.Type) object {
	if own := g.declaration(t); own != nil {
		return own
	}
	switch {
	case t.Kind() == reflect.Pointer:
		return g.value(t.Elem())
	case yamldoc.IsRef(t):
		return object{"anyOf": []object{g.value(reflect.TypeFor[decl.Ref]()), {"type": "null"}}}
	case t == reflect.TypeFor[time.Duration]():
		return g.define("duration", func() object {
			return object{"type": []string{"string", "integer", "null"}, "minimum": 0, "maximum": 0, "pattern": orVariable(`[-+]?(0|([0-9.]+ *(ns|us|µs|μs|ms|s|m|h) *)+)`)}
		})
	case yamldoc.UnmarshalsYAML(t):
		return object{} // only its method knows what it takes
	case t == reflect.TypeFor[config.Size]() || t == reflect.TypeFor[yamldoc.Size]():
		return g.define("size", func() object {
			return object{"type": []string{"string", "integer", "null"}, "minimum": 0, "pattern": orVariable(`\+?[0-9.]+([eE][0-9]+)? *(([kKmMgGtT][iI]?)?[bB])?`)}
		})
	case fields.ReadsText(t):
		return g.text()
	case fields.IsTime(t) || fields.IsURL(t) || fields.WrapperOf(t) != nil:
		return object{"anyOf": []object{g.text(), g.byKind(t)}}
	}
	return g.byKind(t)
}

func (g *generator) byKind(t reflect.Type) object {
	zero := reflect.Zero(t)
	switch kind := t.Kind(); {
	case kind == reflect.Struct:
		return g.defineType(t, func() object { return g.fields(t) })
	case kind == reflect.Map:
		return g.defineType(t, func() object { return mapOf(g.value(t.Elem())) })
	case kind == reflect.Slice && t.Elem().Kind() == reflect.Uint8:
		return object{"anyOf": []object{g.text(), {"type": "array"}}}
	case kind == reflect.Slice:
		return g.defineType(t, func() object { return listOf(g.value(t.Elem())) })
	case kind == reflect.String:
		return g.text()
	case kind == reflect.Bool:
		return g.define("boolean", func() object {
			words := `[tT](rue|RUE)|[fF](alse|ALSE)|[yY](es|ES)|[nN][oO]|[oO]([nN]|ff|FF)|[01]`
			return object{"type": []string{"boolean", "string", "integer", "null"}, "minimum": 0, "maximum": 1, "pattern": orVariable(words)}
		})
	case zero.CanInt():
		return g.number("integer", `[-+]?[0-9_]+(\.0)?|[-+]?[0-9.]+[eE]\+?[0-9]+|`+prefixed)
	case zero.CanUint():
		return object{"allOf": []object{g.value(reflect.TypeFor[int]())}, "minimum": 0}
	case zero.CanFloat():
		return g.number("number", `[-+]?[0-9.]+([eE][-+]?[0-9]+)?|`+prefixed)
	case t == reflect.TypeFor[any]():
		return object{}
	}
	return object{"type": "null"} // it can be set only from Go
}

func (g *generator) text() object {
	return g.define("text", func() object { return object{"type": []string{"string", "number", "boolean", "null"}} })
}

func (g *generator) number(kind, quoted string) object {
	return g.define(kind, func() object { return object{"type": []string{kind, "string", "null"}, "pattern": orVariable(quoted)} })
}

const (
	variable = `\$\{[A-Za-z_]`
	prefixed = `0x[0-9a-fA-F]+|0o[0-7]+|0b[01]+`
)

func orVariable(pattern string) string { return `^ *(` + pattern + `) *$|` + variable }

func mapOf(value object) object {
	return object{"type": []string{"object", "null"}, "additionalProperties": value}
}

// listOf also takes one value in place of the list.
func listOf(item object) object {
	return object{"anyOf": []object{{"type": []string{"array", "null"}, "items": object{"allOf": []object{item}, "not": object{"type": "null"}}}, item}}
}

func (g *generator) fields(t reflect.Type) object {
	properties := object{}
	for _, f := range fields.Members(t, fields.YAML) {
		properties[f.Key] = g.field(f)
		if properties[f.Alias()] == nil {
			properties[f.Alias()] = properties[f.Key]
		}
	}
	return object{"type": []string{"object", "null"}, "properties": properties, "additionalProperties": false}
}

func (g *generator) field(f fields.Member) object {
	s := g.value(f.Type)
	if f.Enum != nil {
		s = oneOf(f.Enum)
	}
	if value := f.Literal(f.Default, fields.YAML); f.Default != "" && value != nil && f.Type != reflect.TypeFor[config.Secret]() {
		s = object{"allOf": []object{s}, "default": value}
	}
	return described(s, f.Doc)
}

func oneOf[T ~string](choices []T) object {
	return object{"anyOf": []object{{"enum": choices}, {"type": []string{"string", "null"}, "pattern": variable}}}
}

func described(s object, doc string) object {
	if doc == "" {
		return s
	}
	if s["$ref"] != nil {
		s = object{"allOf": []object{s}} // draft 7 ignores what stands beside a $ref
	}
	s["description"] = doc
	return s
}

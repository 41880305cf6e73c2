package schema

import (
	"maps"
	"reflect"
	"slices"
	"strings"

	"github.com/shallot/shallot/internal/fault"
	"github.com/shallot/shallot/internal/startup/decl"
	"github.com/shallot/shallot/internal/startup/plan"
	"github.com/shallot/shallot/internal/startup/yamldoc"
)

// declaration returns the schema of a type with its own DecodeNode, or nil.
func (g *generator) declaration(t reflect.Type) object {
	switch t {
	case reflect.TypeFor[decl.Text]():
		return g.text()
	case reflect.TypeFor[*yamldoc.Node]():
		return object{"type": []string{"object", "null"}}
	case reflect.TypeFor[decl.Ordered[*yamldoc.Node]]():
		return g.settings()
	case reflect.TypeFor[decl.Ref]():
		return g.define("reference", func() object { return object{"anyOf": []object{g.name(), g.reference(t, "use")}} })
	case reflect.TypeFor[decl.Ordered[decl.Ref]]():
		// An entry may give only options, to one that a source beneath has named.
		return mapOf(object{"anyOf": []object{g.value(reflect.TypeFor[decl.Ref]()), with(g.reference(reflect.TypeFor[decl.Ref](), "with"), "not", hasAny("use"))}})
	case reflect.TypeFor[decl.Worker]():
		return g.define("worker", func() object { return object{"anyOf": []object{g.name(), g.reference(t, "use")}} })
	case reflect.TypeFor[decl.Middleware]():
		return g.define("middleware", func() object { return object{"anyOf": []object{g.name(), g.reference(t, "use"), g.prioritised()}} })
	case reflect.TypeFor[decl.Hook]():
		return g.define("hook", func() object { return g.hook(t) })
	case reflect.TypeFor[decl.Route]():
		return g.define("route", func() object { return g.route(t) })
	case reflect.TypeFor[decl.Deliberate]():
		entry := with(g.fields(t), "required", []string{"code"})
		setProperty(entry, "code", oneOf(fault.Codes()))
		return object{"anyOf": []object{g.text(), entry}}
	case reflect.TypeFor[decl.Policy]():
		return g.define("policy", func() object {
			return with(with(g.fields(t), "required", []string{"require"}), "allOf", []object{hasAny("match", "meta")})
		})
	}
	if t.PkgPath() == reflect.TypeFor[decl.File]().PkgPath() && strings.HasPrefix(t.Name(), "Ordered[") {
		value, _ := t.Elem().FieldByName("Value")
		return mapOf(g.value(value.Type))
	}
	return nil
}

func with(s object, key string, value any) object {
	s[key] = value
	return s
}

func setProperty(s object, key string, value object) {
	properties, _ := s["properties"].(object)
	old, _ := properties[key].(object)
	doc, _ := old["description"].(string)
	properties[key] = described(value, doc)
}

// name offers the registered names, and allows others: dependencies adds more.
func (g *generator) name() object {
	return g.define("name", func() object {
		name := object{"type": "string", "minLength": 1}
		if len(g.components) == 0 {
			return name
		}
		return object{"anyOf": []object{{"enum": slices.Sorted(maps.Keys(g.components))}, name}}
	})
}

func (g *generator) reference(t reflect.Type, required ...string) object {
	s := with(g.fields(t), "allOf", []object{g.define("options", g.options)})
	setProperty(s, "use", g.name())
	if len(required) > 0 {
		s["required"] = required
	}
	return s
}

// options ties `with` to the component that `use` names.
func (g *generator) options() object {
	var rules []object
	for _, name := range slices.Sorted(maps.Keys(g.components)) {
		options := object{"maxProperties": 0}
		if t := g.registry.OptionsOf(g.components[name]); t != nil {
			options = g.value(t)
		} else if g.components[name].TakesStruct() {
			continue // only planning can tell whether that struct is its options
		}
		rules = append(rules, object{
			"if":   object{"required": []string{"use"}, "properties": object{"use": object{"const": name}}},
			"then": object{"properties": object{"with": options}},
		})
	}
	if rules == nil {
		return object{} // allOf can't be empty
	}
	return object{"allOf": rules}
}

// prioritised is the short form `name: priority`.
func (g *generator) prioritised() object {
	return object{
		"type": "object", "minProperties": 1, "maxProperties": 1,
		"propertyNames":        object{"not": object{"const": "use"}},
		"additionalProperties": g.value(reflect.TypeFor[int]()),
	}
}

func (g *generator) hook(t reflect.Type) object {
	s := g.reference(t)
	setProperty(s, "event", oneOf(plan.Events()))
	setProperty(s, "events", with(mapOf(g.value(reflect.TypeFor[decl.Ref]())), "propertyNames", oneOf(plan.Events())))
	return with(s, "anyOf", []object{
		{"required": []string{"event", "use"}, "not": hasAny("events")},
		{"required": []string{"events"}, "not": hasAny("event", "use", "with")},
	})
}

func (g *generator) route(t reflect.Type) object {
	group := hasAny("prefix", "routes", "hooks")
	return with(g.fields(t), "anyOf", []object{
		{"required": []string{"path", "handler"}, "not": group},
		{"allOf": []object{group}, "not": hasAny("method", "path", "handler")},
	})
}

func hasAny(keys ...string) object {
	var each []object
	for _, key := range keys {
		each = append(each, object{"required": []string{key}})
	}
	return object{"anyOf": each}
}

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

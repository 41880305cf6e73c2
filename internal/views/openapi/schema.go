package openapi

import (
	"cmp"
	"encoding"
	"encoding/json"
	"fmt"
	"maps"
	"math"
	"reflect"
	"slices"

	"github.com/shallot/shallot/handler/apidoc"
	"github.com/shallot/shallot/internal/fields"
)

type schema = apidoc.Schema

// direction is the way that a value goes. One type has a schema for each: a key
// that is always sent need not be given, and only what comes in is validated.
type direction int

const (
	outgoing direction = iota
	incoming
	unchecked // incoming, where the validator doesn't look
)

// usage is what a schema depends on besides the type.
type usage struct {
	direction
	tag   reflect.StructTag // of the field
	rules rules
	// text is set for what is read from a path, query, header or form, and not from JSON.
	text bool
	form bool // the text is a form's
	// addressable is set where encoding/json is sure to call a pointer's methods.
	addressable bool
}

// element returns the usage of the items of a list or map.
func (u usage) element() usage {
	inner := usage{direction: u.direction, text: u.text, form: u.form, addressable: u.addressable}
	if layout, ok := u.tag.Lookup("layout"); ok {
		inner.tag = reflect.StructTag(fmt.Sprintf("layout:%q", layout))
	}
	if u.rules.items != nil {
		inner.rules = *u.rules.items
	}
	return inner
}

// schemas makes the schemas of one document.
type schemas struct {
	components
	open []reflect.Type // the named lists and maps that are being described
	errs []error
}

// of returns the schema of t, with null if that is among its values.
func (s *schemas) of(t reflect.Type, u usage) schema {
	if held := fields.Held(t); held != t && u.direction != outgoing {
		if !u.rules.passZero(held) { // which is what a null becomes
			return s.present(held, u)
		}
		return orNull(s.present(held, u))
	}
	if u.text || !u.nullable(t) {
		return s.present(t, u)
	}
	return orNull(s.present(t, u))
}

func (u usage) nullable(t reflect.Type) bool {
	switch {
	case !canBeNil(t):
		return false
	case u.direction != outgoing:
		return u.rules.passZero(t)
	case hasOption(u.tag, "omitempty") || hasOption(u.tag, "omitzero"):
		return t.Kind() == reflect.Pointer && usage{}.nullable(t.Elem())
	}
	// A nil list or map that encodes itself is asked to.
	return t.Kind() == reflect.Pointer || !implements[json.Marshaler](t) && !implements[encoding.TextMarshaler](t)
}

// present returns the schema of the values of t that aren't nil.
func (s *schemas) present(t reflect.Type, u usage) schema {
	value := indirect(t)
	u.addressable = u.addressable || value != t
	if u.rules.shallow {
		u.direction = unchecked
	}
	out, literal := s.shape(value, u)
	if literal {
		u.rules.constrain(out, t)
	} else if value.Kind() == reflect.Interface && !u.rules.passZero(t) {
		out["not"] = schema{"type": "null"}
	}
	return out
}

// shape describes a type that is no pointer. literal is set if the client sees the
// Go value as it is, so that what a rule says of the one holds for the other.
func (s *schemas) shape(t reflect.Type, u usage) (_ schema, literal bool) {
	codec := u.codec(t)
	if own := s.ownSchema(t, codec != nil); own != nil {
		return s.ref(componentKey{t: t, own: true}, func() schema { return own }), codec == nil
	}
	if known := u.wellKnown(t); known != nil {
		return known, false
	}
	switch {
	case codec == nil && !u.text && isQuoted(t, u.tag):
		return quoted(t), false
	case codec == nil:
		return s.structure(t, u), t.Kind() != reflect.Interface && !isBytes(t)
	case u.direction == outgoing && !u.addressable && len(codec) > 0 && !implements[encoding.TextMarshaler](t):
		// Whether the pointer's method is called depends on how the value was reached.
		return schema{"anyOf": []schema{codec, s.structure(t, u)}}, false
	}
	return codec, false
}

// structure describes t by its kind. A named struct becomes a component, and so
// does a list or map that holds itself.
func (s *schemas) structure(t reflect.Type, u usage) schema {
	if t.Name() == "" || t.Kind() != reflect.Struct && !slices.Contains(s.open, t) {
		s.open = append(s.open, t)
		defer func() { s.open = s.open[:len(s.open)-1] }()
		return s.byKind(t, u)
	}
	key := componentKey{t: t, direction: u.direction, text: u.text, form: u.form}
	if u.direction == unchecked && !hasRules(t) {
		key.direction = incoming
	}
	return s.ref(key, func() schema {
		defer func(outer []reflect.Type) { s.open = outer }(s.open)
		s.open = []reflect.Type{t}
		return s.byKind(t, usage{direction: key.direction, text: u.text, form: u.form})
	})
}

func (s *schemas) byKind(t reflect.Type, u usage) schema {
	switch item := u.element(); {
	case t.Kind() == reflect.Bool:
		return schema{"type": "boolean"}
	case t.Kind() == reflect.String, isBytes(t) && u.text:
		return schema{"type": "string"}
	case isInteger(t):
		return integerSchema(t)
	case t.Kind() == reflect.Float32:
		return schema{"type": "number", "format": "float"}
	case t.Kind() == reflect.Float64:
		return schema{"type": "number", "format": "double"}
	case isBytes(t):
		return schema{"type": "string", "contentEncoding": "base64"}
	case t.Kind() == reflect.Slice:
		item.addressable = true
		return schema{"type": "array", "items": s.of(t.Elem(), item)}
	case t.Kind() == reflect.Array:
		if slices.Contains(u.rules.list, "omitempty") || slices.Contains(u.rules.list, "omitzero") {
			item.rules = rules{} // they don't hold if every item is zero
		}
		return schema{"type": "array", "items": s.of(t.Elem(), item), "minItems": t.Len(), "maxItems": t.Len()}
	case t.Kind() == reflect.Map:
		item.addressable = false
		return withKeys(schema{"type": "object", "additionalProperties": s.of(t.Elem(), item)}, t.Key(), u)
	case t.Kind() == reflect.Struct:
		return s.object(membersOf(t, u), u)
	case t.Kind() == reflect.Interface:
		return schema{}
	}
	return schema{"not": schema{}} // encoding/json refuses channels, functions and complex numbers
}

func integerSchema(t reflect.Type) schema {
	out := schema{"type": "integer", "format": "int64"}
	if t.Bits() < 32 || t.Kind() == reflect.Int32 {
		out["format"] = "int32"
	}
	switch highest := uint64(math.MaxUint64) >> (64 - t.Bits()); {
	case t.Bits() == 64 && isUnsigned(t):
		out["minimum"], out["format"] = 0, "uint64"
	case isUnsigned(t):
		out["minimum"], out["maximum"] = 0, highest
	case t.Bits() < 64:
		out["minimum"], out["maximum"] = -int64(highest/2)-1, highest/2
	}
	return out
}

func withKeys(object schema, key reflect.Type, u usage) schema {
	names := schema{}
	switch plain := (usage{direction: u.direction, text: true}).codec(key) == nil; {
	case plain && isInteger(key):
		names["pattern"] = quoted(key)["pattern"]
	case plain && u.rules.keys != nil:
		u.rules.keys.constrain(names, key)
	}
	if len(names) > 0 {
		object["propertyNames"] = names
	}
	return object
}

// object describes a struct by its members.
func (s *schemas) object(members []member, outer usage) schema {
	var props ordered[schema]
	var required []string
	for _, m := range members {
		u := m.usage(outer)
		props = append(props, entry[schema]{m.name, annotated(s.of(m.Type, u), m.Type, u)})
		if u.direction == outgoing && !m.omittable() || u.direction == incoming && m.needed() {
			required = append(required, m.name)
		}
	}
	return objectOf(props, required)
}

func (m member) usage(outer usage) usage {
	u := usage{direction: outer.direction, text: outer.text, form: outer.form, tag: m.Tag, addressable: outer.addressable || m.behindPointer}
	if u.direction == incoming && m.unchecked {
		u.direction = unchecked
	}
	if u.direction == incoming {
		u.rules = parseRules(m.Tag.Get("validate"))
	}
	return u
}

func objectOf(props ordered[schema], required []string) schema {
	out := schema{"type": "object"}
	if props != nil {
		out["properties"] = props
	}
	if required != nil {
		out["required"] = required
	}
	return out
}

// annotated adds what the doc and default tags say.
func annotated(out schema, t reflect.Type, u usage) schema {
	if doc := u.tag.Get("doc"); doc != "" {
		out["description"] = doc
	}
	if text, ok := u.tag.Lookup("default"); ok && u.direction != outgoing {
		if value := u.defaultValue(t, text); value != nil {
			out["default"] = value
		}
	}
	return out
}

// orNull returns a schema that takes null as well.
func orNull(in schema) schema {
	name, typed := in["type"].(string)
	switch {
	case len(in) == 0:
		return in
	case !typed || cmp.Or(in["const"], in["anyOf"], in["allOf"], in["not"], in["$ref"]) != nil:
		return schema{"anyOf": []schema{in, {"type": "null"}}}
	}
	out := maps.Clone(in)
	out["type"] = []string{name, "null"}
	if values, ok := out["enum"].([]any); ok {
		out["enum"] = append(slices.Clip(values), nil)
	}
	return out
}

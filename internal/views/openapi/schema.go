package openapi

import (
	"cmp"
	"encoding"
	"encoding/json"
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
	field  *fields.Field // nil for an item, or a type that is in no field
	layout string
	rules  *fields.Rules // nil for none
	// text is set for what is read from a path, query, header or form, and not from JSON.
	text bool
	form bool // the text is a form's
	// addressable is set where encoding/json is sure to call a pointer's methods.
	addressable bool
}

// element returns the usage of the items of a list or map.
func (u usage) element() usage {
	u.field, u.rules = nil, u.ruled().Items
	return u
}

// of returns the usage of a member of the struct that u is for.
func (u usage) of(m fields.Member) usage {
	u.field, u.layout, u.rules, u.addressable = m.Field, m.Layout, nil, u.addressable || m.MayBeNil
	if u.direction == incoming && !m.Checked() {
		u.direction = unchecked
	}
	if u.direction == incoming {
		u.rules = m.Rules
	}
	return u
}

func (u usage) ruled() *fields.Rules { return cmp.Or(u.rules, noRules) }

func (u usage) quoted() bool { return !u.text && u.field != nil && u.field.Quoted() }

// source returns "" for a response.
func (u usage) source() fields.Source {
	switch {
	case u.form:
		return fields.Form
	case u.text:
		return fields.Query
	case u.direction == outgoing:
		return ""
	}
	return fields.JSON
}

func (u usage) members(t reflect.Type) []fields.Member {
	if u.text {
		return fields.Filled(t, u.source())
	}
	return fields.Members(t, fields.JSON)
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
		if !passZero(u.ruled(), held) { // which is what a null becomes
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
	switch w := fields.WrapperOf(t); {
	case w != nil && u.direction != outgoing:
		return (w.Nullable || canBeNil(t)) && passZero(u.ruled(), t)
	case w != nil && w.Nullable && fields.Has[json.Marshaler](t):
		return true
	case !canBeNil(t):
		return false
	case u.direction != outgoing:
		return passZero(u.ruled(), t)
	case u.field != nil && (u.field.HasOption(fields.JSON, "omitempty") || u.field.HasOption(fields.JSON, "omitzero")):
		return t.Kind() == reflect.Pointer && usage{}.nullable(t.Elem())
	}
	// A nil list or map that encodes itself is asked to.
	return t.Kind() == reflect.Pointer || !implements[json.Marshaler](t) && !implements[encoding.TextMarshaler](t)
}

// present returns the schema of the values of t that aren't nil.
func (s *schemas) present(t reflect.Type, u usage) schema {
	value := fields.Pointee(t)
	u.addressable = u.addressable || value != t
	if u.ruled().Closed {
		u.direction = unchecked
	}
	out, literal := s.shape(value, u)
	if literal {
		constrain(out, u.ruled(), t)
	} else if value.Kind() == reflect.Interface && !passZero(u.ruled(), t) {
		out["not"] = schema{"type": "null"}
	}
	return out
}

// shape describes a type that is no pointer. literal is set if the client sees the
// Go value as it is, so that what a rule says of the one holds for the other.
func (s *schemas) shape(t reflect.Type, u usage) (_ schema, literal bool) {
	codec := u.codec(t)
	if own := s.ownSchema(t, codec != nil); own != nil {
		return s.ref(componentKey{t: t, own: true}, func() schema { return s.hoisted(own, t) }), codec == nil
	}
	if known := u.wellKnown(t); known != nil {
		return known, false
	}
	if wire := s.wrapped(t, u); wire != nil {
		return wire, false
	}
	switch {
	case codec == nil && u.quoted():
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
	if u.direction == unchecked && !fields.HasRules(t) {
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
	case fields.IsInteger(t):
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
		if u.ruled().Has("omitempty", "omitzero") {
			item.rules = nil // they don't hold if every item is zero
		}
		return schema{"type": "array", "items": s.of(t.Elem(), item), "minItems": t.Len(), "maxItems": t.Len()}
	case t.Kind() == reflect.Map:
		item.addressable = false
		return withKeys(schema{"type": "object", "additionalProperties": s.of(t.Elem(), item)}, t.Key(), u)
	case t.Kind() == reflect.Struct:
		return s.object(u.members(t), u, needed)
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
	case t.Bits() == 64 && !fields.IsSigned(t):
		out["minimum"], out["format"] = 0, "uint64"
	case !fields.IsSigned(t):
		out["minimum"], out["maximum"] = 0, highest
	case t.Bits() < 64:
		out["minimum"], out["maximum"] = -int64(highest/2)-1, highest/2
	}
	return out
}

func withKeys(object schema, key reflect.Type, u usage) schema {
	names := schema{}
	switch plain := (usage{direction: u.direction, text: true}).codec(key) == nil; {
	case plain && fields.IsInteger(key):
		names["pattern"] = quoted(key)["pattern"]
	case plain && u.ruled().Keys != nil:
		constrain(names, u.rules.Keys, key)
	}
	if len(names) > 0 {
		object["propertyNames"] = names
	}
	return object
}

// object describes a struct by its members.
func (s *schemas) object(members []fields.Member, u usage, needs func(fields.Member) bool) schema {
	var props ordered[schema]
	var required []string
	for _, m := range members {
		props = append(props, entry[schema]{m.Key, s.member(m, u)})
		if u.direction == outgoing && !m.Omittable() && !m.Withheld() || u.direction == incoming && needs(m) {
			required = append(required, m.Key)
		}
	}
	return objectOf(props, required)
}

func (s *schemas) member(m fields.Member, outer usage) schema {
	u := outer.of(m)
	out := u.annotate(s.of(m.Type, u))
	for keyword, set := range map[string]bool{"deprecated": m.Deprecated, "readOnly": m.Locked() && !u.text, "writeOnly": m.Withheld() && !u.text} {
		if set {
			out[keyword] = true
		}
	}
	return out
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

// annotate adds what the field's tags say to the reader.
func (u usage) annotate(out schema) schema {
	f := u.field
	if f.Doc != "" {
		out["description"] = f.Doc
	}
	if value := f.Literal(f.Default, u.source()); f.HasDefault && u.direction != outgoing && value != nil {
		out["default"] = value
	}
	if value := f.Literal(f.Example, u.source()); f.Example != "" && value != nil {
		out["examples"] = []any{value}
	}
	// Of a list, these two describe the items.
	value := out
	if items, ok := out["items"].(schema); ok {
		value = items
	}
	if f.Format != "" {
		value["format"] = f.Format
	}
	var choices []any
	for _, text := range f.Enum {
		if choice := f.Choice(text, u.source()); choice != nil {
			choices = append(choices, choice)
		}
	}
	if choices != nil && value["enum"] == nil {
		if _, plain := value["type"].(string); !plain && value["$ref"] == nil {
			choices = append(choices, nil)
		}
		value["enum"] = choices
	}
	return out
}

// orNull returns a schema that takes null as well.
func orNull(in schema) schema {
	name, typed := in["type"].(string)
	switch {
	case len(in) == 0:
		return in
	case !typed || cmp.Or(in["const"], in["anyOf"], in["if"], in["allOf"], in["not"], in["$ref"]) != nil:
		return schema{"anyOf": []schema{in, {"type": "null"}}}
	}
	out := maps.Clone(in)
	out["type"] = []string{name, "null"}
	if values, ok := out["enum"].([]any); ok {
		out["enum"] = append(slices.Clip(values), nil)
	}
	return out
}

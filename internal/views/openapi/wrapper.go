package openapi

import (
	"encoding"
	"encoding/json"
	"reflect"
	"time"

	"github.com/shallot/shallot/internal/fields"
)

// wrapped describes a wrapper that holds a value, or returns nil if t is none or
// its form can't be told.
func (s *schemas) wrapped(t reflect.Type, u usage) schema {
	w, codec := fields.WrapperOf(t), u.codec(t)
	if w == nil || u.direction == outgoing && (codec == nil || !u.addressable && !implements[json.Marshaler](t) && !implements[encoding.TextMarshaler](t)) {
		return nil
	}
	inner := u.element()
	inner.rules = nil
	out := s.present(w.Held, inner)
	if codec != nil {
		var alike bool
		if out, alike = wireForm(w, out, u); !alike {
			return out
		}
	} else if u.text && u.layout == "" && fields.IsTime(w.Held) && sampleOf(w, false) == w.Sample[:min(len(w.Sample), len(time.DateOnly))] {
		out["format"] = "date" // it keeps no more than that
	}
	if w.Format == "uuid" {
		out["format"] = w.Format
	}
	if u.ruled().WrapperOf(t) != nil && !fields.IsTime(w.Held) {
		constrain(out, u.ruled(), reflect.PointerTo(w.Held))
	}
	if codec == nil && !u.text && (t.Kind() == reflect.Array || len(u.members(t)) > 0) { // it also takes what encoding/json makes of it
		return schema{"anyOf": []schema{out, s.structure(t, inner)}}
	}
	return out
}

// wireForm describes a wrapper by what its own encoder makes of a sample. alike is
// set if that is how the value inside would be written, whose schema is held.
func wireForm(w *fields.Wrapper, held schema, u usage) (_ schema, alike bool) {
	wire := sampleOf(w, u.text)
	text, isText := wire.(string)
	_, isNumber := wire.(float64)
	_, isBool := wire.(bool)
	switch kind := w.Held.Kind(); {
	case isNumber && w.Format == "decimal":
		return schema{"type": "number"}, true
	case isText && kind == reflect.String, isNumber && fields.IsNumber(w.Held), isBool && kind == reflect.Bool:
		return held, true
	case isNumber:
		return schema{"type": "number"}, false
	case !isText:
		return nil, false
	case w.Format == "decimal":
		return schema{"type": "string", "format": "decimal", "pattern": numberPattern}, false
	case fields.IsScalar(w.Held):
		return quoted(w.Held), false
	}
	for _, layout := range []string{time.RFC3339, time.DateOnly} {
		if _, err := time.Parse(layout, text); err == nil {
			return timeSchema(usage{direction: incoming, layout: layout}), false
		}
	}
	return schema{"type": "string", "examples": []string{text}}, false
}

// sampleOf returns a value of w as the client sees it, or nil.
func sampleOf(w *fields.Wrapper, asText bool) (wire any) {
	defer func() { _ = recover() }() // its methods may not be written for that value
	v, held := reflect.New(w.Type), reflect.New(w.Held).Elem()
	if w.Sample != "" && (fields.ParserOf(w.Held, "")(held, w.Sample) != nil || w.Set(v.Elem(), held, w.Sample) != nil) {
		return nil
	}
	if asText || !fields.Has[json.Marshaler](w.Type) {
		if own, ok := v.Interface().(encoding.TextMarshaler); ok {
			text, _ := own.MarshalText()
			return string(text)
		}
	}
	if data, err := json.Marshal(v.Interface()); err == nil {
		_ = json.Unmarshal(data, &wire)
	}
	return wire
}

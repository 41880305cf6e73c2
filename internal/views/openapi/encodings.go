package openapi

import (
	"encoding"
	"encoding/json"
	"math/big"
	"mime/multipart"
	"reflect"
	"time"
)

func implements[I any](t reflect.Type) bool { return t.Implements(reflect.TypeFor[I]()) }

// codec returns what is known of a type that has its own encoding, or else nil.
func (u usage) codec(t reflect.Type) schema {
	p := reflect.PointerTo(t)
	asJSON, asText := implements[json.Unmarshaler](p), implements[encoding.TextUnmarshaler](p)
	if u.direction == outgoing {
		asJSON, asText = implements[json.Marshaler](p), implements[encoding.TextMarshaler](p)
	}
	switch {
	case asJSON && !u.text:
		return schema{}
	case asText:
		return schema{"type": "string"}
	}
	return nil
}

func (u usage) wellKnown(t reflect.Type) schema {
	switch layout := u.tag.Get("layout"); {
	case t == reflect.TypeFor[time.Time]():
		return timeSchema(layout, u)
	case t == reflect.TypeFor[time.Duration]() && u.text:
		return schema{"type": "string", "examples": []string{"1m30s"}}
	case t == reflect.TypeFor[multipart.FileHeader]() && u.text:
		return schema{"type": "string", "format": "binary", "contentMediaType": "application/octet-stream"}
	case t == reflect.TypeFor[json.Number]() && !u.text && !isQuoted(t, u.tag):
		return schema{"type": "number"}
	case t == reflect.TypeFor[big.Int]() && (u.addressable || u.direction != outgoing):
		return schema{"type": "integer"}
	}
	return nil
}

func timeSchema(layout string, u usage) schema {
	if u.direction == outgoing && !u.text {
		layout = "" // encoding/json knows no such tag
	}
	switch layout {
	case "", time.RFC3339, time.RFC3339Nano:
		return schema{"type": "string", "format": "date-time"}
	case time.DateOnly:
		return schema{"type": "string", "format": "date"}
	case "unix", "unixmilli":
		return schema{"type": "integer", "format": "int64"}
	}
	return schema{"type": "string", "examples": []string{time.Date(2006, 1, 2, 15, 4, 5, 0, time.UTC).Format(layout)}}
}

// quoted describes a field with the option ",string".
func quoted(t reflect.Type) schema {
	switch {
	case t.Kind() == reflect.Bool:
		return schema{"type": "string", "enum": []any{"true", "false"}}
	case isSigned(t):
		return schema{"type": "string", "pattern": `^-?[0-9]+$`}
	case isUnsigned(t):
		return schema{"type": "string", "pattern": `^[0-9]+$`}
	case isNumber(t) || t == reflect.TypeFor[json.Number]():
		return schema{"type": "string", "pattern": `^-?[0-9]+(\.[0-9]+)?([eE][-+]?[0-9]+)?$`}
	}
	return schema{"type": "string", "contentMediaType": "application/json", "pattern": `^".*"$`}
}

func isBytes(t reflect.Type) bool {
	return t.Kind() == reflect.Slice && t.Elem().Kind() == reflect.Uint8 && usage{}.codec(t.Elem()) == nil
}

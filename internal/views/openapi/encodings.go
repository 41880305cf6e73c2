package openapi

import (
	"encoding"
	"encoding/json"
	"math/big"
	"mime/multipart"
	"reflect"
	"strings"
	"time"

	"github.com/shallot/shallot/internal/fields"
)

func implements[I any](t reflect.Type) bool { return t.Implements(reflect.TypeFor[I]()) }

// codec returns what is known of a type that has its own encoding, or else nil.
func (u usage) codec(t reflect.Type) schema {
	asJSON, asText := fields.Has[json.Unmarshaler](t), fields.ReadsText(t)
	if u.direction == outgoing {
		asJSON, asText = fields.Has[json.Marshaler](t), fields.Has[encoding.TextMarshaler](t)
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
	switch {
	case t == reflect.TypeFor[time.Time](), fields.IsTime(t) && u.direction != outgoing && u.codec(t) == nil:
		return timeSchema(u)
	case t == reflect.TypeFor[time.Duration]() && u.text:
		return schema{"type": "string", "examples": []string{"1m30s"}}
	case t == reflect.TypeFor[multipart.FileHeader]() && u.text:
		return uploadSchema(u.ruled())
	case t == reflect.TypeFor[json.Number]() && !u.text && !u.quoted():
		return schema{"type": "number"}
	case t == reflect.TypeFor[big.Int]() && (u.addressable || u.direction != outgoing):
		return schema{"type": "integer"}
	}
	return nil
}

func binarySchema() schema {
	return schema{"type": "string", "format": "binary", "contentMediaType": binaryType}
}

func uploadSchema(r *fields.Rules) schema {
	out := binarySchema()
	for _, rule := range r.Own {
		if types := strings.Fields(rule.Param()); rule.Name() == "media_type" && len(types) == 1 && !strings.ContainsAny(types[0], "*|") {
			out["contentMediaType"] = types[0]
		}
	}
	return out
}

func timeSchema(u usage) schema {
	layout := u.layout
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

const numberPattern = `^-?[0-9]+(\.[0-9]+)?([eE][-+]?[0-9]+)?$`

// quoted describes a field with the option ",string".
func quoted(t reflect.Type) schema {
	switch {
	case t.Kind() == reflect.Bool:
		return schema{"type": "string", "enum": []any{"true", "false"}}
	case fields.IsSigned(t):
		return schema{"type": "string", "pattern": `^-?[0-9]+$`}
	case fields.IsInteger(t):
		return schema{"type": "string", "pattern": `^[0-9]+$`}
	case fields.IsNumber(t) || t == reflect.TypeFor[json.Number]():
		return schema{"type": "string", "pattern": numberPattern}
	}
	return schema{"type": "string", "contentMediaType": "application/json", "pattern": `^".*"$`}
}

func isBytes(t reflect.Type) bool {
	return t.Kind() == reflect.Slice && t.Elem().Kind() == reflect.Uint8 && usage{}.codec(t.Elem()) == nil
}

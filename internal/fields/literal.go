package fields

import (
	"cmp"
	"encoding/json"
	"reflect"
	"strings"
	"time"
)

// Literal returns f's default or example as JSON, or nil if text is no value of f.
// It has the form that a client writes in source, or for "" that of a response.
func (f *Field) Literal(text string, source Source) json.RawMessage {
	data := f.literal(f.Type, text, source)
	if data != nil && (source == "" || source.IsJSON()) && f.Quoted() {
		return marshal(string(data))
	}
	return data
}

// Choice is Literal for a value in f's enum, which of a list is for the items.
func (f *Field) Choice(text string, source Source) json.RawMessage {
	data := f.Literal(text, source)
	if len(data) > 2 && data[0] == '[' {
		data = data[1 : len(data)-1]
	}
	if len(data) == 0 || data[0] == '{' || data[0] == '[' {
		return nil
	}
	return data
}

func (f *Field) literal(t reflect.Type, text string, source Source) json.RawMessage {
	t = Pointee(Held(t))
	v, parse, asText := reflect.New(t).Elem(), ParserOf(t, f.Layout), source != "" && !source.IsJSON()
	switch {
	case parse == nil && json.Unmarshal([]byte(text), v.Addr().Interface()) == nil:
		return json.RawMessage(text)
	case parse == nil && t.Kind() == reflect.Slice:
		items := []json.RawMessage{}
		for item := range strings.SplitSeq(text, ",") {
			if data := f.literal(t.Elem(), item, source); data != nil {
				items = append(items, data)
			} else if item != "" {
				return nil
			}
		}
		return marshal(items)
	case t.Kind() == reflect.Interface:
		return marshal(text)
	case parse == nil || parse(v, text) != nil:
		return nil
	case IsTime(t) && source != "" && (asText || t == timeType || !DecodesItself(t)):
		text = FormatTime(v.Convert(timeType).Interface().(time.Time), cmp.Or(f.Layout, time.RFC3339Nano))
		if strings.HasPrefix(f.Layout, "unix") {
			return json.RawMessage(text)
		}
	case WrapperOf(t) != nil && !ReadsText(t) && (asText || source != "" && !DecodesItself(t)):
		return f.literal(WrapperOf(t).Held, text, source)
	case asText && (ReadsText(t) || t == reflect.TypeFor[time.Duration]() || t.Kind() == reflect.Slice):
	case source != "" && ReadsText(t) && !Has[json.Unmarshaler](t):
	case asText && t.Kind() == reflect.String:
	default:
		return marshal(v.Addr().Interface())
	}
	return marshal(text)
}

func marshal(value any) json.RawMessage {
	var data strings.Builder
	e := json.NewEncoder(&data)
	if e.SetEscapeHTML(false); e.Encode(value) != nil {
		return nil
	}
	return json.RawMessage(strings.TrimSpace(data.String()))
}

package openapi

import (
	"bytes"
	"encoding/json"
	"fmt"
	"maps"
	"reflect"
	"slices"

	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/handler/apidoc"
	"github.com/shallot/shallot/internal/fields"
)

// problem is the document that a handler.Error becomes.
type problem struct {
	Title  string               `json:"title,omitempty" doc:"The name of the status."`
	Status int                  `json:"status"`
	Code   int                  `json:"code,omitempty" doc:"The service's own code for this error."`
	Detail string               `json:"detail,omitempty"`
	Errors []handler.FieldError `json:"errors,omitempty"`
}

func isProblem(v any) bool {
	t := reflect.TypeOf(v)
	return t != nil && fields.Pointee(t) == reflect.TypeFor[handler.Error]()
}

// declared returns the schema of a type as package apidoc takes them.
func (s *schemas) declared(v any, u usage) schema {
	switch v := v.(type) {
	case nil:
		return schema{"type": "string"}
	case input:
		return v.deferred(s)
	case handler.Error, *handler.Error:
		return s.of(reflect.TypeFor[problem](), u)
	case apidoc.Schema:
		return s.hoisted(s.normal(v, "an apidoc.Schema"), nil)
	case apidoc.Object:
		var props ordered[schema]
		names := slices.Sorted(maps.Keys(v))
		for _, name := range names {
			props = append(props, entry[schema]{name, s.declared(v[name], u)})
		}
		return objectOf(props, names)
	}
	t, ok := v.(reflect.Type)
	if !ok {
		t = reflect.TypeOf(v)
	}
	// A pointer is how Go hands a value over, and no promise of null.
	if t.Kind() == reflect.Pointer {
		u.addressable, t = true, t.Elem()
	}
	return s.of(t, u)
}

// normal returns a copy of a schema that a user wrote.
func (s *schemas) normal(v any, what string) schema {
	out := schema{}
	data, err := json.Marshal(v)
	if err == nil {
		d := json.NewDecoder(bytes.NewReader(data))
		d.UseNumber()
		err = d.Decode(&out)
	}
	if err != nil || out == nil {
		s.errs = append(s.errs, fmt.Errorf("%s must encode as a JSON object, which %.60q doesn't", what, fmt.Sprint(v)))
		return schema{}
	}
	return out
}

// ownSchema returns what t's JSONSchema method gives, or nil. A method that comes
// from an embedded field describes that field alone, unless t is encoded by a method too.
func (s *schemas) ownSchema(t reflect.Type, selfEncoding bool) schema {
	if _, ok := reflect.PointerTo(t).MethodByName("JSONSchema"); !ok {
		return nil
	}
	own, err := callJSONSchema(t)
	if t.Kind() == reflect.Struct {
		for f := range t.Fields() {
			if !f.Anonymous {
				continue
			}
			inner, _ := callJSONSchema(fields.Pointee(f.Type))
			if inner != nil && (err != nil || reflect.DeepEqual(inner, own)) {
				if !selfEncoding {
					return nil
				}
				own, err = inner, nil
			}
		}
	}
	if err != nil {
		s.errs = append(s.errs, err)
		return nil
	}
	return s.normal(own, "what the JSONSchema method of "+t.String()+" returns")
}

func callJSONSchema(t reflect.Type) (result any, err error) {
	m := reflect.New(t).MethodByName("JSONSchema")
	if !m.IsValid() || m.Type().NumIn() != 0 || m.Type().NumOut() == 0 {
		return nil, fmt.Errorf("the JSONSchema method of %s must take nothing and return a schema", t)
	}
	defer func() {
		if v := recover(); v != nil {
			err = fmt.Errorf("the JSONSchema method of %s must work on a zero value, but it panicked: %v", t, v)
		}
	}()
	results := m.Call(nil)
	if err, failed := results[len(results)-1].Interface().(error); failed {
		return nil, fmt.Errorf("the JSONSchema method of %s failed: %w", t, err)
	}
	return results[0].Interface(), nil
}

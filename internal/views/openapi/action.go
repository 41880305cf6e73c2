package openapi

import (
	"net/http"
	"reflect"
	"slices"
	"strings"

	"github.com/shallot/shallot/handler/apidoc"
	"github.com/shallot/shallot/internal/fields"
	"github.com/shallot/shallot/internal/signature"
)

const (
	jsonType      = "application/json"
	formType      = "application/x-www-form-urlencoded"
	multipartType = "multipart/form-data"
	problemType   = "application/problem+json"
)

// input is the type of a parameter or body of a typed action.
type input struct {
	// deferred runs only if the document shows the type, so that a hidden route
	// leaves no component behind.
	deferred func(*schemas) schema
	required bool             // of a body
	style    style            // of a parameter
	encoding map[string]style // of a form's fields
}

// style says how a list or object is written as text.
type style struct {
	Style   string `json:"style,omitempty"`
	Explode *bool  `json:"explode,omitempty"`
}

func styleOf(f signature.Field) style {
	switch {
	case f.Deep:
		return style{"deepObject", new(true)}
	case f.Comma && (f.Source == signature.Query || f.Source == signature.Form):
		return style{"form", new(false)}
	}
	return style{}
}

// addAction adds what a typed action's signature says.
func (d *described) addAction() {
	a := d.Action
	if a == nil {
		return
	}
	for _, f := range a.Fields {
		if !inBody(f) && (f.Source != signature.Header || !strings.EqualFold(f.Key, "Host")) {
			d.addParameter(f)
		}
	}
	if d.method != http.MethodGet && d.method != http.MethodHead {
		d.addBodies()
	}
	if len(a.Fields) > 0 {
		d.op.Refuse(http.StatusBadRequest, "A value can't be read.")
	}
	if d.op.Body != nil {
		d.op.Refuse(http.StatusRequestEntityTooLarge, "The body is too large.")
		d.op.Refuse(http.StatusUnsupportedMediaType, "The body has another media type.")
	}
	if validates(a) {
		d.op.Refuse(http.StatusUnprocessableEntity, "A value breaks a rule.")
	}
	d.addOutput()
}

func inBody(f signature.Field) bool {
	return f.Source == signature.JSON || f.Source == signature.Form || f.Source == signature.Body
}

// validates reports whether an input has a rule or a Validate method, at any depth.
func validates(a *signature.Action) bool {
	if a.Param == nil {
		return false
	}
	checksItself := func(t reflect.Type) bool {
		item, _ := fields.Innermost(t)
		return implements[selfChecking](reflect.PointerTo(t)) || implements[selfChecking](reflect.PointerTo(item))
	}
	found := checksItself(a.Input()) || hasRules(a.Input())
	fields.Walk(a.Input(), "", func(_ reflect.Type, f reflect.StructField, _ string) bool {
		found = found || checksItself(f.Type)
		return !found
	})
	return found
}

type selfChecking interface{ Validate() error }

// memberOf returns a field as a member of its part of the request. One that may
// come from the query or the body is needed in neither.
func (d *described) memberOf(f signature.Field) member {
	elsewhere := slices.ContainsFunc(d.Action.Fields, func(o signature.Field) bool {
		return slices.Equal(o.Index, f.Index) && inBody(o) != inBody(f) && d.method != http.MethodGet
	})
	return member{name: f.Key, StructField: f.StructField, optional: elsewhere}
}

func (d *described) addParameter(f signature.Field) {
	m := d.memberOf(f)
	u := m.usage(usage{direction: incoming, text: true})
	typ := input{style: styleOf(f), deferred: func(s *schemas) schema {
		out := annotated(s.of(m.Type, u), m.Type, u)
		delete(out, "description") // the parameter has it
		return out
	}}
	d.op.Parameters = append(d.op.Parameters, apidoc.Parameter{
		Name: f.Key, In: string(f.Source), Description: f.Tag.Get("doc"), Type: typ, Required: m.needed(),
	})
}

func (d *described) addBodies() {
	var keys, form []member
	encoding, upload := map[string]style{}, false
	for _, f := range d.Action.Fields {
		switch m := d.memberOf(f); f.Source {
		case signature.Body:
			u := m.usage(usage{direction: incoming})
			d.addBody(jsonType, input{required: m.needed(), deferred: func(s *schemas) schema { return annotated(s.present(m.Type, u), m.Type, u) }})
		case signature.JSON:
			keys = append(keys, m)
		case signature.Form:
			form, upload = append(form, m), upload || f.Upload
			if style := styleOf(f); style.Style != "" {
				encoding[f.Key] = style
			}
		default:
		}
	}
	required := slices.ContainsFunc(slices.Concat(keys, form), member.needed)
	if t := d.Action.Input(); keys != nil {
		d.addBody(jsonType, input{required: required, deferred: func(s *schemas) schema { return s.jsonBody(t, keys) }})
	}
	asForm := input{required: required, encoding: encoding, deferred: func(s *schemas) schema {
		return s.object(form, usage{direction: incoming, text: true, form: true})
	}}
	if form != nil && !upload {
		d.addBody(formType, asForm)
	}
	if form != nil {
		d.addBody(multipartType, asForm)
	}
}

func (d *described) addBody(mediaType string, typ input) {
	d.op.Body = append(d.op.Body, apidoc.Content{MediaType: mediaType, Type: typ})
}

// jsonBody describes the keys of an input that come from the JSON body.
func (s *schemas) jsonBody(t reflect.Type, keys []member) schema {
	u := usage{direction: incoming}
	whole := slices.EqualFunc(keys, membersOf(t, u), func(a, b member) bool { return a.name == b.name && !a.optional })
	if whole || u.codec(t) != nil || s.ownSchema(t, false) != nil {
		return s.of(t, u)
	}
	if t.Name() == "" {
		return s.object(keys, u)
	}
	return s.ref(componentKey{t: t, direction: incoming, partial: true}, func() schema { return s.object(keys, u) })
}

func (d *described) addOutput() {
	a := d.Action
	if a.Raw || a.Output != nil && a.Output.Kind() == reflect.Interface {
		return
	}
	r := apidoc.Response{Status: d.Status}
	if a.Output != nil {
		r.Type = a.Output
	}
	for _, f := range a.Headers {
		if strings.EqualFold(f.Key, "Content-Type") {
			r.MediaType = "*/*"
		} else {
			r.Headers = append(r.Headers, apidoc.Parameter{Name: f.Key, Description: f.Tag.Get("doc"), Type: headerType(f.Type)})
		}
	}
	d.op.Responses = append(d.op.Responses, r)
}

// headerType keeps numbers and booleans. All else is text in a header.
func headerType(t reflect.Type) any {
	t = indirect(t)
	if (isNumber(t) || t.Kind() == reflect.Bool) && t.PkgPath() == "" {
		return t
	}
	return nil
}

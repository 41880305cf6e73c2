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
	binaryType    = "application/octet-stream"
	problemType   = "application/problem+json"
)

// input is the type of a parameter or body of a typed action.
type input struct {
	// deferred runs only if the document shows the type, so that a hidden route
	// leaves no component behind.
	deferred   func(*schemas) schema
	required   bool             // of a body
	deprecated bool             // of a parameter
	style      style            // of a parameter
	encoding   map[string]style // of a form's fields
}

// style says how a list or object is written as text.
type style struct {
	Style   string `json:"style,omitempty"`
	Explode *bool  `json:"explode,omitempty"`
}

func styleOf(m fields.Member) style {
	switch {
	case m.Deep():
		return style{"deepObject", new(true)}
	case m.Comma() && m.Source != fields.Path && m.Source != fields.Header:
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
	for _, m := range a.In.Members {
		switch {
		case !m.Source.InHead() || m.Source == fields.Header && strings.EqualFold(m.Key, "Host"):
		case m.Source == fields.Header && strings.EqualFold(m.Key, "Authorization"):
			d.credential = &apidoc.Guard{Optional: !needed(m), AnyOf: []apidoc.Credential{{In: "header", Name: "Authorization", Description: m.Doc}}}
		default:
			d.addParameter(m)
		}
	}
	if d.method != http.MethodGet && d.method != http.MethodHead {
		d.addBodies()
	}
	if a.In.Members != nil {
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

// validates reports whether an input has a rule or a Validate method, at any depth.
func validates(a *signature.Action) bool {
	if a.Param == nil {
		return false
	}
	checksItself := func(t reflect.Type) bool {
		item, _ := fields.Innermost(t)
		return fields.Validates(t) || fields.Validates(item)
	}
	return checksItself(a.Input()) || fields.Any(a.Input(), func(f *fields.Field) bool { return f.Rules.Text != "" || checksItself(f.Type) })
}

// needs reports whether a part of the request must have m. A field that may come
// from the query or the body is needed in neither.
func (d *described) needs(m fields.Member) bool {
	return needed(m) && (d.method == http.MethodGet || !slices.ContainsFunc(d.Action.In.Members, func(o fields.Member) bool {
		return o.SameField(m) && o.Source.InHead() != m.Source.InHead()
	}))
}

func (d *described) addParameter(m fields.Member) {
	typ := input{style: styleOf(m), deprecated: m.Deprecated, deferred: func(s *schemas) schema {
		out := s.member(m, usage{direction: incoming, text: true})
		delete(out, "description") // the parameter has these
		delete(out, "deprecated")
		return out
	}}
	d.op.Parameters = append(d.op.Parameters, apidoc.Parameter{Name: m.Key, In: string(m.Source), Description: m.Doc, Type: typ, Required: d.needs(m)})
}

func (d *described) addBodies() {
	in := d.Action.In
	for _, m := range in.From(fields.Body) {
		u := usage{direction: incoming}.of(m)
		d.addBody(jsonType, input{required: d.needs(m), deferred: func(s *schemas) schema { return u.annotate(s.present(m.Type, u)) }})
	}
	required := slices.ContainsFunc(in.From(fields.JSON, fields.Form), d.needs)
	if keys := in.From(fields.JSON); keys != nil {
		d.addBody(jsonType, input{required: required, deferred: func(s *schemas) schema { return s.jsonBody(in.Type, keys, d.needs) }})
	}
	form := in.From(fields.Form)
	asForm := input{required: required, encoding: map[string]style{}, deferred: func(s *schemas) schema {
		return s.object(form, usage{direction: incoming, text: true, form: true}, d.needs)
	}}
	for _, m := range form {
		if style := styleOf(m); style.Style != "" {
			asForm.encoding[m.Key] = style
		}
	}
	if form != nil && !slices.ContainsFunc(form, func(m fields.Member) bool { return fields.IsUpload(m.Type) }) {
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
func (s *schemas) jsonBody(t reflect.Type, keys []fields.Member, needs func(fields.Member) bool) schema {
	u := usage{direction: incoming}
	whole := slices.EqualFunc(keys, fields.Filled(t, fields.JSON), func(a, b fields.Member) bool { return a.SameField(b) && needs(a) == needed(b) })
	if whole || u.codec(t) != nil || s.ownSchema(t, false) != nil {
		return s.of(t, u)
	}
	keys = append(keys, slices.DeleteFunc(u.members(t), func(m fields.Member) bool { return !m.Locked() || len(m.Sources) > 0 })...)
	if t.Name() == "" {
		return s.object(keys, u, needs)
	}
	return s.ref(componentKey{t: t, direction: incoming, partial: true}, func() schema { return s.object(keys, u, needs) })
}

func (d *described) addOutput() {
	a := d.Action
	stream := a.Output != nil && fields.IsStream(a.Output)
	if a.Raw || a.Output != nil && a.Output.Kind() == reflect.Interface && !stream {
		return
	}
	r := apidoc.Response{Status: d.Status}
	if stream {
		r.Content = apidoc.Content{MediaType: binaryType, Type: binarySchema(), Raw: true}
	} else if a.Output != nil {
		r.Type = a.Output
	}
	for _, f := range a.Headers {
		if strings.EqualFold(f.Key, "Content-Type") {
			r.MediaType = "*/*"
		} else {
			r.Headers = append(r.Headers, apidoc.Parameter{Name: f.Key, Description: f.Doc, Type: headerType(f.Type)})
		}
	}
	d.op.Responses = append(d.op.Responses, r)
}

// headerType keeps numbers and booleans. All else is text in a header.
func headerType(t reflect.Type) any {
	t = fields.Pointee(t)
	if (fields.IsNumber(t) || t.Kind() == reflect.Bool) && t.PkgPath() == "" {
		return t
	}
	return nil
}

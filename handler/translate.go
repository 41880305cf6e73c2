package handler

import (
	"slices"

	"github.com/shallot/shallot/internal/fields"
)

// translated returns e in the client's language, if the App has messages for its texts.
func (r *Request) translated(e *Error) *Error {
	catalog := r.exchange().Route.Env.Catalog
	if catalog == nil || !catalog.Has(e.Message) && !slices.ContainsFunc(e.Fields, func(f FieldError) bool { return catalog.Has(f.Message) }) {
		return e
	}
	_, language := r.exchange().Language(r.HTTP())
	out := *e // e may be shared between requests
	out.Message, out.Fields = catalog.Translate(language, e.Message), slices.Clone(e.Fields)
	for i, f := range e.Fields {
		if catalog.Has(f.Message) {
			out.Fields[i].Message = catalog.Message(language, fields.Violation{Field: f.Field, Rule: f.Rule, Param: f.Param, Detail: f.Param, Text: f.Message})
		}
	}
	return &out
}

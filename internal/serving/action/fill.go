package action

import (
	"errors"
	"net/http"
	"net/url"
	"reflect"

	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/internal/serving/exchange"
)

// problems lists what is wrong with a request's fields.
type problems []handler.FieldError

// maxProblems keeps a huge bad array from being answered at even greater length.
const maxProblems = 100

func (p *problems) add(field, message string) {
	if message != "" && len(*p) < maxProblems {
		*p = append(*p, handler.FieldError{Field: field, Message: message})
	}
}

// fill sets target, a pointer to a zero input, from req and validates it. The
// head is read after the body, so that it has the last word.
func (b *binder) fill(req *handler.Request, target any) error {
	in := reflect.ValueOf(target).Elem()
	for i := range b.defaults {
		f := &b.defaults[i]
		f.set(in.FieldByIndex(f.index), f.fallback)
	}
	var bad problems
	if b.json != nil || b.form != nil {
		if err := b.fillBody(req, in, &bad); err != nil {
			return err
		}
	}
	if err := b.fillHead(req, in, &bad); err != nil {
		return err
	}
	if bad != nil {
		return &handler.Error{Status: http.StatusBadRequest, Message: "some fields can't be read", Fields: bad}
	}
	if b.rules != nil {
		if err := b.rules.check(req.Context(), in); err != nil {
			return err
		}
	}
	if own, ok := target.(interface{ Validate() error }); ok {
		return unprocessable(own.Validate())
	}
	return nil
}

func unprocessable(err error) error {
	if err == nil {
		return nil
	}
	_, public := errors.AsType[*handler.Error](err)
	if _, exit := errors.AsType[*exchange.Carrier](err); public || exit {
		return err
	}
	return &handler.Error{Status: http.StatusUnprocessableEntity, Message: err.Error(), Err: err}
}

func (b *binder) fillHead(req *handler.Request, in reflect.Value, bad *problems) (err error) {
	h := req.HTTP()
	var query url.Values
	if b.query && h.URL.RawQuery != "" {
		if query, err = url.ParseQuery(h.URL.RawQuery); err != nil {
			return badRequest("the query string is malformed: "+err.Error(), err)
		}
	}
	for i := range b.head {
		f := &b.head[i]
		var texts []string
		switch f.source {
		case fromPath:
			if text := req.Param(f.name); text != "" {
				texts = []string{text}
			}
		case fromQuery:
			texts = query[f.name]
		case fromHeader:
			if texts = h.Header[f.key]; f.key == "Host" {
				texts = []string{h.Host}
			}
		case fromCookie:
			// Browsers repeat a name across paths, the most specific first.
			if cookie, err := h.Cookie(f.name); err == nil {
				texts = []string{cookie.Value}
			}
		}
		if len(texts) > 0 {
			bad.add(f.name, f.set(in.FieldByIndex(f.index), texts))
		}
	}
	return nil
}

func badRequest(message string, cause error) error {
	return &handler.Error{Status: http.StatusBadRequest, Message: message, Err: cause}
}

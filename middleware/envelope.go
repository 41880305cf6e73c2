package middleware

import (
	"cmp"
	"errors"
	"net/http"

	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/handler/apidoc"
	"github.com/shallot/shallot/pipeline"
)

// Envelope is the middleware `envelope`, which wraps values and errors in
// GoFrame's {code, message, data}. The code is 0 for a success. For a failure it
// is the [handler.Error]'s Code, or else the status, and the HTTP status stays as
// it was. Only a response that has a [handler.Response.Value] is wrapped, so
// streams, files, text and exits are not.
type Envelope struct{}

// NewEnvelope returns an [Envelope].
func NewEnvelope() *Envelope { return &Envelope{} }

// Contract asks to run after compress.
func (*Envelope) Contract() pipeline.Contract {
	return pipeline.Contract{BetterAfter: map[string]string{"compress": "wrapped responses are sent uncompressed"}, Complete: true}
}

// Process wraps the response, or the one that an error becomes.
func (*Envelope) Process(req *handler.Request, next handler.Handler) (handler.Response, error) {
	res, err := next.Handle(req)
	return editOutcome(req, res, err, func(res handler.Response) handler.Response { return envelop(res, err) })
}

// envelop wraps res, which answers failure unless that is nil.
func envelop(res handler.Response, failure error) handler.Response {
	value, ok := res.Decoded().Value()
	if !ok || res.Status() == http.StatusNoContent || res.Status() == http.StatusNotModified {
		return res
	}
	wrapped := struct {
		Code    int    `json:"code"`
		Message string `json:"message"`
		Data    any    `json:"data"`
	}{0, "OK", value}
	problem, _ := value.(*handler.Error)
	if problem != nil || failure != nil || res.Status() >= http.StatusBadRequest {
		cause, _ := errors.AsType[*handler.Error](failure)
		public, status := cmp.Or(problem, cause, new(handler.Error)), res.Status()
		if status < http.StatusBadRequest { // an error handler's JSON(200, …) is still a failure
			if status = public.Status; status < http.StatusBadRequest || status > 599 {
				status = http.StatusInternalServerError
			}
		}
		wrapped.Code, wrapped.Message = cmp.Or(public.Code, status), http.StatusText(status)
	}
	if problem != nil {
		wrapped.Message, wrapped.Data = cmp.Or(problem.Message, wrapped.Message), problem.Fields
	}
	encoded := handler.JSON(res.Status(), wrapped)
	if _, ok := encoded.Value(); !ok {
		return encoded // which holds the encoder's error
	}
	return res.WithBody(encoded.Body()).WithHeader("Content-Type", "application/json")
}

// errorEnvelope is the form of a wrapped problem, which the document names once.
type errorEnvelope struct {
	Code    int                  `json:"code"`
	Message string               `json:"message"`
	Data    []handler.FieldError `json:"data"`
}

// Describe wraps each value and error that lies inside the layer.
func (*Envelope) Describe(op *apidoc.Operation) {
	for i, r := range op.Responses {
		if r.Type == nil || r.Raw {
			continue
		}
		var wrapped any = apidoc.Object{"code": 0, "message": "", "data": r.Type}
		if _, isProblem := r.Type.(handler.Error); isProblem {
			wrapped = errorEnvelope{}
		}
		op.Responses[i].Content = apidoc.Content{Type: wrapped}
	}
}

package middleware

import (
	"cmp"
	"encoding/json"
	"fmt"
	"net/http"

	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/internal/serving/exchange"
	"github.com/shallot/shallot/pipeline"
)

// Envelope is the middleware `envelope`, which wraps values and errors in
// GoFrame's {code, message, data}. The code is 0 below status 400 and the status
// from there on, and the HTTP status stays as it was. Only a response that has a
// [handler.Response.Value] is wrapped, so streams, files, text and exits are not.
type Envelope struct{}

// NewEnvelope returns an [Envelope].
func NewEnvelope() *Envelope { return &Envelope{} }

// Contract asks to run after compress.
func (*Envelope) Contract() pipeline.Contract {
	return pipeline.Contract{BetterAfter: map[string]string{"compress": "wrapped responses are sent uncompressed"}}
}

// Process wraps the response, or the one that an error becomes.
func (*Envelope) Process(req *handler.Request, next handler.Handler) (handler.Response, error) {
	res, err := next.Handle(req)
	return editOutcome(req, res, err, envelop)
}

func envelop(res handler.Response) handler.Response {
	value, ok := handler.Response(exchange.Response(res).Decoded()).Value()
	if !ok || res.Status() == http.StatusNoContent || res.Status() == http.StatusNotModified {
		return res
	}
	wrapped := struct {
		Code    int    `json:"code"`
		Message string `json:"message"`
		Data    any    `json:"data"`
	}{0, "OK", value}
	if res.Status() >= http.StatusBadRequest {
		wrapped.Code, wrapped.Message = res.Status(), http.StatusText(res.Status())
	}
	if problem, ok := value.(*handler.Error); ok && problem != nil {
		wrapped.Message, wrapped.Data = cmp.Or(problem.Message, wrapped.Message), problem.Fields
	}
	body, err := json.Marshal(wrapped)
	if err != nil {
		return handler.Response(exchange.Response(res).WithError(fmt.Errorf("encode the envelope: %w", err)))
	}
	return res.WithBody(string(body)).WithHeader("Content-Type", "application/json")
}

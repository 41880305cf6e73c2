package middleware

import (
	"errors"
	"net/http"

	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/handler/apidoc"
)

// editOutcome applies edit to the response that next gave or, if it failed, to
// the one that the error becomes. Outer layers still see the failure.
func editOutcome(req *handler.Request, res handler.Response, err error, edit func(handler.Response) handler.Response) (handler.Response, error) {
	switch {
	case err == nil:
		return edit(res), nil
	case errors.Is(err, http.ErrAbortHandler):
		return res, err
	}
	return handler.Response{}, handler.Handled(err, edit(req.ErrorResponse(err)))
}

// refuse returns an error for the error handlers to answer. The header, which
// tells the client what to do next, is sent however they answer.
func refuse(req *handler.Request, status int, message, header, value string) (handler.Response, error) {
	req.StageHeader(header, value)
	return handler.Response{}, handler.NewError(status, message)
}

func retryHeader() apidoc.Parameter {
	return apidoc.Parameter{Name: "Retry-After", Description: "Seconds to wait.", Type: 0}
}

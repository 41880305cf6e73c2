package main

import (
	"cmp"
	"errors"
	"net/http"
	"strings"

	"github.com/shallot/shallot/examples/conduit/store"
	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/handler/apidoc"
)

// refuse returns the error that a client sees as {"errors": {subject: [message]}}.
func refuse(status int, subject, message string) error {
	return &handler.Error{Status: status, Fields: []handler.FieldError{{Field: subject, Message: message}}}
}

// NewStoreErrors returns the error handler that gives the store's errors a status.
//
//shallot:component store-errors
func NewStoreErrors() handler.ErrorFunc {
	return func(_ *handler.Request, err error) (handler.Response, error) {
		if missing, ok := errors.AsType[store.NotFoundError](err); ok {
			err = refuse(http.StatusNotFound, string(missing), "not found")
		} else if taken, ok := errors.AsType[store.TakenError](err); ok {
			err = refuse(http.StatusConflict, string(taken), "has already been taken")
		}
		return handler.Response{}, err
	}
}

// ErrorBody lists messages under what they are about.
type ErrorBody struct {
	Errors map[string][]string `json:"errors"`
}

// ErrorFormat writes every error as an [ErrorBody], the router's and the layers' too.
type ErrorFormat struct{}

// NewErrorFormat returns the server's error_format.
//
//shallot:component error-format
func NewErrorFormat() ErrorFormat { return ErrorFormat{} }

// Describe puts that body into the OpenAPI document.
func (ErrorFormat) Describe(op *apidoc.Operation) { op.ErrorBody = apidoc.Content{Type: ErrorBody{}} }

// FormatError files an error that names no field under "token" or "body".
func (ErrorFormat) FormatError(req *handler.Request, e *handler.Error) handler.Response {
	about := map[string][]string{}
	for _, f := range e.Fields {
		name := f.Field[strings.LastIndex(f.Field, ".")+1:] // user.email is known as email
		about[name] = append(about[name], f.Message)
	}
	switch {
	case len(about) > 0:
	case e.Status != http.StatusUnauthorized:
		about["body"] = []string{cmp.Or(e.Message, http.StatusText(e.Status))}
	case req.HTTP().Header.Get("Authorization") == "":
		about["token"] = []string{"is missing"}
	default:
		about["token"] = []string{"is invalid"}
	}
	return handler.JSON(e.Status, ErrorBody{about})
}

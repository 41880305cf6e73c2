package handler

import (
	"encoding/json"
	"fmt"
	"net/http"
	"strconv"

	"github.com/shallot/shallot/internal/serving/exchange"
)

// Error is an error with a status and a message for the client. It may be
// wrapped. Any other error gives a 500 that reveals nothing.
type Error struct {
	Status  int          // 400 to 599; anything else counts as 500
	Message string       // sent to the client
	Fields  []FieldError // sent to the client
	Err     error        // the cause, which is never sent
	Code    int          // a business code, sent to the client unless it is 0
}

// FieldError says what is wrong with one field of a request.
type FieldError struct {
	Field   string `json:"field"`
	Message string `json:"message"`
	// Rule and Param are the rule that is broken, such as min and 3, for error
	// handlers and formatters to read. A value that can't be read breaks the rule
	// "type", and an error from a Validate method has the rule "Validate".
	Rule  string `json:"-"`
	Param string `json:"-"`
}

// ErrorFormatter writes a server's error bodies. It gets what would have been a
// problem document, from an error, a call of [Problem] or the router, and never
// the cause. The problem's headers, such as Allow, are added to its response.
// The zero Response leaves the problem as it is, and it may then be asked again.
type ErrorFormatter interface {
	FormatError(req *Request, e *Error) Response
}

// ErrorFormatFunc makes an [ErrorFormatter] of a function.
type ErrorFormatFunc func(req *Request, e *Error) Response

// FormatError calls f.
func (f ErrorFormatFunc) FormatError(req *Request, e *Error) Response { return f(req, e) }

// NewError returns an error that becomes this status and public message.
func NewError(status int, message string) error { return &Error{Status: status, Message: message} }

func (e *Error) Error() string {
	text := strconv.Itoa(e.Status) + " " + http.StatusText(e.Status)
	if e.Status < 400 || e.Status > 599 {
		text = fmt.Sprintf("500 Internal Server Error, as its Status %d is not from 400 to 599", e.Status)
	}
	if e.Message != "" {
		text += ": " + e.Message
	}
	for _, f := range e.Fields {
		text += "; " + f.Field + ": " + f.Message
	}
	if e.Err != nil {
		text += ": " + e.Unwrap().Error()
	}
	return text
}

// Unwrap returns the cause.
func (e *Error) Unwrap() error {
	if e == nil {
		return nil
	}
	return exchange.Usable(e.Err)
}

// PanicError is the error that a panic becomes.
type PanicError struct {
	Value any    // what was passed to panic
	Stack []byte // of the goroutine that panicked
}

func (e *PanicError) Error() string { return fmt.Sprintf("panic: %v", e.Value) }

// Problem returns an RFC 9457 problem document, the default body of errors.
func Problem(status int, detail string) Response {
	return problem(&Error{Status: status, Message: detail})
}

func problem(e *Error) Response {
	// Strings and integers always encode.
	body, _ := json.Marshal(struct {
		Title  string       `json:"title,omitempty"`
		Status int          `json:"status"`
		Code   int          `json:"code,omitempty"`
		Detail string       `json:"detail,omitempty"`
		Errors []FieldError `json:"errors,omitempty"`
	}{http.StatusText(e.Status), e.Status, e.Code, e.Message, e.Fields})
	public := &Error{Status: e.Status, Message: e.Message, Fields: e.Fields, Code: e.Code}
	return Response(asProblem.Filled(e.Status, exchange.Own(body)).WithValue(public))
}

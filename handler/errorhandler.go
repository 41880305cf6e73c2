package handler

import (
	"context"
	"errors"
	"net/http"
	"runtime/debug"
	"slices"

	"github.com/shallot/shallot/internal/fields"
	"github.com/shallot/shallot/internal/serving/exchange"
)

// ErrorHandler turns errors into responses. A server's error handlers run in
// order, after the error has passed out through every layer. One that returns
// a nil error stops propagation, and its response is sent. One that returns an
// error, the same or another, hands that to the next.
type ErrorHandler interface {
	HandleError(req *Request, err error) (Response, error)
}

// ErrorFunc makes an [ErrorHandler] of a function.
type ErrorFunc func(req *Request, err error) (Response, error)

// HandleError calls f.
func (f ErrorFunc) HandleError(req *Request, err error) (Response, error) { return f(req, err) }

// statusClientClosed is nginx's status for a client that left before the answer.
const statusClientClosed = 499

// ErrorResponse returns the response that err will become. The error handlers
// run on the first call only: if the layer goes on to return err, wrapped or
// not, this very response is sent. An error handler must not call it.
func (r *Request) ErrorResponse(err error) Response {
	if err == nil {
		return Response{}
	}
	causes, carrier := causesOf(exchange.Usable(err), nil)
	if carrier != nil {
		return r.formatted(Response(carrier.Response))
	}
	return r.answer(causes)
}

// causesOf adds err and what it wraps to causes, down to the first error that
// decides the response. Wrapping changes the answer only where it adds a status.
func causesOf(err error, causes []error) ([]error, *exchange.Carrier) {
	causes = append(causes, err)
	var wrapped []error
	switch e := err.(type) { //nolint:errorlint // This unwraps by hand, to learn which comes first.
	case *exchange.Carrier:
		return causes, e
	case *Error:
	case interface{ Unwrap() error }:
		wrapped = []error{e.Unwrap()}
	case interface{ Unwrap() []error }:
		wrapped = e.Unwrap()
	}
	var carrier *exchange.Carrier
	for _, inner := range wrapped {
		if _, decided := causes[len(causes)-1].(*Error); inner != nil && !decided && carrier == nil { //nolint:errorlint // As above.
			causes, carrier = causesOf(inner, causes)
		}
	}
	return causes, carrier
}

func (r *Request) answer(causes []error) Response {
	x := r.exchange()
	get := x.Answer(causes, func() exchange.Response {
		innermost := (*Request)(r.wire().Innermost())
		res := innermost.formatted(innermost.runErrorHandlers(causes[0])).wire()
		x.Track(res)
		return res
	})
	return Response(get())
}

// formatted applies the server's [ErrorFormatter], if it has one.
func (r *Request) formatted(res Response) Response {
	if format := r.exchange().Route.Env.FormatError; format != nil {
		return Response(format(r.wire(), res.wire()))
	}
	return res
}

// Handled returns an error that wraps err and is answered with res. It lets a
// layer change what [Request.ErrorResponse] gave, while outer layers and
// completion callbacks still see the failure. Error handlers don't see it.
func Handled(err error, res Response) error {
	err = exchange.Usable(err)
	if exit, ok := errors.AsType[*exchange.Carrier](err); ok && exit.All {
		return err
	}
	return &exchange.Carrier{Response: res.wire(), Err: err}
}

func (r *Request) runErrorHandlers(err error) Response {
	if errors.Is(err, http.ErrAbortHandler) {
		return Problem(http.StatusInternalServerError, "")
	}
	for _, handle := range r.exchange().Route.Env.ErrorHandlers {
		res, next := tryErrorHandler(handle, r, err)
		if exit := carrierOf(next); exit != nil {
			if exit.All {
				r.exchange().Interrupt(exit)
			}
			res, next = exit.Response, nil
		}
		if next == nil {
			r.logFailure(err, res.Status())
			return Response(res)
		}
		err = next
	}
	public := r.publicError(err)
	r.logFailure(err, public.Status)
	return problem(r.translated(public))
}

// carrierOf returns the exit or the [Handled] error that answers err, or nil.
func carrierOf(err error) *exchange.Carrier {
	if exit, ok := errors.AsType[*exchange.Carrier](err); ok && exit.Err == nil {
		return exit
	}
	_, handled := causesOf(err, nil)
	return handled
}

func tryErrorHandler(handle func(*exchange.Request, error) (exchange.Response, error), r *Request, err error) (res exchange.Response, next error) {
	defer func() {
		if v := recover(); v != nil {
			next = errors.Join(&PanicError{Value: v, Stack: debug.Stack()}, errors.New("while handling: "+err.Error()))
		}
	}()
	if res, next = handle(r.wire(), err); next == nil {
		next = res.Err()
	}
	return res, exchange.Usable(next)
}

func (r *Request) publicError(err error) *Error {
	if e, ok := errors.AsType[*Error](err); ok && e != nil {
		if e.Status < 400 || e.Status > 599 {
			return &Error{Status: http.StatusInternalServerError, Message: e.Message, Fields: e.Fields, Code: e.Code}
		}
		return e
	}
	if _, ok := errors.AsType[*http.MaxBytesError](err); ok {
		return &Error{Status: http.StatusRequestEntityTooLarge, Message: "the request body is too large"}
	}
	if errors.Is(err, context.Canceled) && r.exchange().First().HTTP().Context().Err() != nil {
		return &Error{Status: statusClientClosed}
	}
	return &Error{Status: http.StatusInternalServerError}
}

// logFailure logs the server's own faults: every panic, and every 5xx but a
// deliberate one that hides no cause.
func (r *Request) logFailure(err error, status int) {
	_, isPanic := errors.AsType[*PanicError](err)
	deliberate, _ := errors.AsType[*Error](err)
	if !isPanic && (status < 500 || deliberate != nil && deliberate.Err == nil && deliberate.Status == status) {
		return
	}
	r.log("request failed", err, "status", status)
}

func (r *Request) log(message string, err error, attrs ...any) {
	attrs = slices.Concat([]any{"method", r.HTTP().Method, "path", r.HTTP().URL.Path}, attrs, []any{"error", err})
	if cause := exchange.NilIn(err); cause != nil {
		attrs = append(attrs, "cause", cause)
	}
	if panicked, ok := errors.AsType[*PanicError](err); ok {
		attrs = append(attrs, "stack", string(panicked.Stack))
	}
	r.exchange().Route.Env.Logger().ErrorContext(r.Context(), message, attrs...)
}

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

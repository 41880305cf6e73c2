// Package chain runs a request through its layers, and sends the response.
package chain

import (
	"errors"
	"net/http"
	"runtime/debug"

	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/internal/serving/exchange"
)

// Link is one step of a chain. It is built once and has no cursor, which is
// why next can be called again, and from any goroutine.
type Link struct {
	// Process is nil in the last link, whose Next is the handler itself.
	Process func(req *handler.Request, next handler.Handler) (handler.Response, error)
	Next    handler.Handler
	// Layer is what Process belongs to, for a neighbour that can work with it.
	Layer any
	// Outermost, if set, is a quicker way to run the layer when nothing is around
	// it. It must call Respond.
	Outermost func(x *exchange.Exchange, next handler.Handler)
}

// End returns h as the end of a chain.
func End(h handler.Handler) *Link {
	if link, ok := h.(*Link); ok {
		return link
	}
	return &Link{Next: h}
}

// Handle runs the rest of the chain. It doesn't panic.
func (l *Link) Handle(req *handler.Request) (res handler.Response, err error) {
	view := (*exchange.Request)(req)
	if !view.Entered() {
		if view, err = view.Enter(); err != nil {
			return res, err
		}
		view.Reenter()
		req = (*handler.Request)(view)
	}
	returned := false
	defer func() {
		if !returned {
			view.Leave()
			res, err = handler.Response{}, Recovered(req, recover())
		}
	}()
	if l.Process != nil {
		res, err = l.Process(req, l.Next)
	} else {
		res, err = l.Next.Handle(req)
	}
	if view.Leave(); err != nil || !exchange.Response(res).Plain() {
		res, err = Settle(req, res, err)
	}
	returned = true
	return res, err
}

// Settle does what a layer's result calls for: it registers a stream for
// closing, carries out an exit, and turns a broken response into its error.
func Settle(req *handler.Request, res handler.Response, err error) (handler.Response, error) {
	x := ExchangeOf(req)
	x.Track(exchange.Response(res))
	if err != nil {
		err = exchange.Usable(err)
		if carrier, ok := errors.AsType[*exchange.Carrier](err); ok {
			x.Track(carrier.Response)
			switch {
			case carrier.All:
				x.Interrupt(carrier)
			case carrier.Err == nil:
				res, err = handler.Response(carrier.Response), nil
			}
		}
	}
	if err == nil {
		err = exchange.Response(res).Err()
	}
	if err != nil {
		return handler.Response{}, err
	}
	return res, nil
}

// Recovered returns the error for a value from recover, in code that didn't return.
func Recovered(req *handler.Request, v any) error {
	if v == nil {
		return exchange.ErrGoexit
	}
	if err, ok := v.(error); ok && errors.Is(exchange.Usable(err), http.ErrAbortHandler) {
		ExchangeOf(req).Interrupt(http.ErrAbortHandler)
		return http.ErrAbortHandler
	}
	return &handler.PanicError{Value: v, Stack: debug.Stack()}
}

// ExchangeOf returns the state that all views of req share.
func ExchangeOf(req *handler.Request) *exchange.Exchange { return (*exchange.Request)(req).Exchange() }

// Scoped is a hook that is bound to a pattern.
type Scoped interface {
	Applies(req *handler.Request) bool
	Param(req *handler.Request, name string) string
}

// ErrorHandlers converts error handlers to the form that an Env holds.
func ErrorHandlers(handlers []handler.ErrorHandler) (converted []func(*exchange.Request, error) (exchange.Response, error)) {
	for _, h := range handlers {
		converted = append(converted, func(req *exchange.Request, err error) (exchange.Response, error) {
			res, err := h.HandleError((*handler.Request)(req), err)
			return exchange.Response(res), err
		})
	}
	return converted
}

// LogFailure logs an error that no caller can be given, with its stack if it is a panic.
func LogFailure(x *exchange.Exchange, message string, err error) {
	r := x.First().HTTP()
	attrs := []any{"method", r.Method, "path", r.URL.Path, "error", err}
	if panicked, ok := errors.AsType[*handler.PanicError](err); ok {
		attrs = append(attrs, "stack", string(panicked.Stack))
	}
	x.Route.Env.Logger().ErrorContext(x.Last().Context(), message, attrs...)
}

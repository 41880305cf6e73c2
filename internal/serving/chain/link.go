// Package chain runs chains: it links layers, sends responses, and bridges to
// net/http handlers.
package chain

import (
	"errors"
	"net/http"
	"path"
	"reflect"
	"runtime/debug"

	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/internal/serving/exchange"
)

// Layer is pipeline.MiddlewareInterface, which this package can't import.
type Layer interface {
	Process(req *handler.Request, next handler.Handler) (handler.Response, error)
}

// Link is one step of a chain. It is built once and has no cursor, which is
// why next can be called again, and from any goroutine.
type Link struct {
	layer Layer // nil when next is the handler itself
	next  handler.Handler

	// A function is called directly, which saves the hop through its adapter.
	process LayerFunc
	handle  handler.Func
}

// LayerFunc is the type underneath pipeline.MiddlewareFunc.
type LayerFunc = func(req *handler.Request, next handler.Handler) (handler.Response, error)

// Wrap returns the chain that runs layer around next.
func Wrap(layer Layer, next handler.Handler) *Link {
	link := &Link{layer: layer, next: next}
	if v := reflect.ValueOf(layer); v.Kind() == reflect.Func && isMiddlewareFunc(v.Type()) {
		link.process, _ = reflect.TypeAssert[LayerFunc](v.Convert(reflect.TypeFor[LayerFunc]()))
	}
	return link
}

// isMiddlewareFunc tells pipeline.MiddlewareFunc from a user's function type,
// whose Process may do more than call it.
func isMiddlewareFunc(t reflect.Type) bool {
	return t.Name() == "MiddlewareFunc" && t.PkgPath() == path.Join(reflect.TypeFor[handler.Func]().PkgPath(), "../pipeline")
}

// Guard returns h as the end of a chain.
func Guard(h handler.Handler) *Link {
	if link, ok := h.(*Link); ok {
		return link
	}
	fn, _ := h.(handler.Func)
	return &Link{next: h, handle: fn}
}

// Handle runs the rest of the chain. It doesn't panic.
func (l *Link) Handle(req *handler.Request) (res handler.Response, err error) {
	if !(*exchange.Request)(req).Unchanged() {
		entered, exit := (*exchange.Request)(req).Enter()
		if exit != nil {
			return res, exit
		}
		req = (*handler.Request)(entered)
	}
	returned := false
	defer func() {
		if !returned {
			(*exchange.Request)(req).Leave()
			res, err = handler.Response{}, Recovered(req, recover())
		}
	}()
	switch {
	case l.process != nil:
		res, err = l.process(req, l.next)
	case l.layer != nil:
		res, err = l.layer.Process(req, l.next)
	case l.handle != nil:
		res, err = l.handle(req)
	default:
		res, err = l.next.Handle(req)
	}
	(*exchange.Request)(req).Leave()
	if err != nil || !exchange.Response(res).Ordinary() {
		res, err = Settle(req, res, err)
	}
	returned = true
	return res, err
}

// Settle does what a layer's result calls for: it registers a stream for
// closing, carries out an exit, and turns a broken response into its error.
func Settle(req *handler.Request, res handler.Response, err error) (handler.Response, error) {
	x, err := ExchangeOf(req), exchange.Usable(err)
	x.Track(exchange.Response(res))
	if carrier, ok := errors.AsType[*exchange.Carrier](err); ok {
		x.Track(carrier.Response)
		switch {
		case carrier.All:
			x.ExitAll(carrier)
		case carrier.Err == nil:
			res, err = handler.Response(carrier.Response), nil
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

// Recovered returns the error for a value from recover.
func Recovered(req *handler.Request, v any) error {
	if v == nil {
		return exchange.ErrGoexit
	}
	if err, ok := v.(error); ok && errors.Is(err, http.ErrAbortHandler) {
		ExchangeOf(req).Abort()
		return http.ErrAbortHandler
	}
	return &handler.PanicError{Value: v, Stack: debug.Stack()}
}

// ExchangeOf returns the state that all views of req share.
func ExchangeOf(req *handler.Request) *exchange.Exchange { return (*exchange.Request)(req).Exchange() }

// Hold keeps the server and its components open for work that may outlast req.
func Hold(req *handler.Request) (release func()) { return ExchangeOf(req).Route().Env.Hold() }

// Encoded marks res as a content coding of plain. A hook or layer that changes
// the body later then starts again from plain, and doesn't corrupt the coding.
func Encoded(res, plain handler.Response) handler.Response {
	return handler.Response(exchange.Response(res).EncodedFrom(exchange.Response(plain)))
}

// Scoped is a hook that is bound to a pattern.
type Scoped interface {
	// Applies reports whether the hook is for req.
	Applies(req *handler.Request) bool
	// Param returns a parameter of the hook's own pattern.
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

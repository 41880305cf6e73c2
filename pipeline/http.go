package pipeline

import (
	"net/http"

	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/internal/serving/bridge"
	"github.com/shallot/shallot/internal/serving/chain"
	"github.com/shallot/shallot/internal/serving/exchange"
)

// FromHandler makes a Shallot handler of a net/http one. h gets a request with
// Pattern and PathValue set, whose context works with [handler.FromContext].
//
// Outer layers see h's real status and may change its headers. Its body is
// buffered up to 64 KiB; past that, or from the first Flush, it streams.
// Hijack, deadlines, trailers and 1xx responses work. If a layer drops the
// response, h's context is cancelled and its writes fail.
//
// Once h streams, its context ends when the client leaves, and no longer with
// the contexts of layers that have returned.
func FromHandler(h http.Handler) handler.Handler {
	if h == nil {
		return nil // for a Router to report
	}
	return foreignHandler{h}
}

type foreignHandler struct{ h http.Handler }

func (f foreignHandler) Handle(req *handler.Request) (handler.Response, error) {
	return bridge.Call(f.h, req)
}

// Unwrap lets a route table name the handler inside.
func (f foreignHandler) Unwrap() http.Handler { return f.h }

// FromMiddleware makes a Shallot layer of a net/http middleware. wrap is called
// once. An error from inside is written to the middleware as the response that
// it becomes, and then goes on outward as that error.
func FromMiddleware(wrap func(http.Handler) http.Handler) MiddlewareInterface {
	if wrap == nil {
		return nil // for a Router to report
	}
	return bridge.Adapt(wrap)
}

// ToHandler makes a net/http handler of a Shallot one. Errors go through
// errorHandlers, and then become problem documents.
//
// When it is reached through [FromHandler] or [ToMiddleware], it continues the
// outer request: typed keys flow in and errors flow out. Without errorHandlers,
// the outer ones apply.
func ToHandler(h handler.Handler, errorHandlers ...handler.ErrorHandler) http.Handler {
	route := exchange.Standalone()
	route.Env.ErrorHandlers = chain.ErrorHandlers(errorHandlers)
	link := chain.End(h)
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { bridge.Serve(w, r, route, link) })
}

// ToMiddleware makes a net/http middleware of layers, the first outermost.
func ToMiddleware(layers ...MiddlewareInterface) func(http.Handler) http.Handler {
	return func(next http.Handler) http.Handler { return ToHandler(Chain(FromHandler(next), layers...)) }
}

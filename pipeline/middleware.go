// Package pipeline defines middleware and hooks, and chains them around a
// handler. It needs no container or configuration, so it also works alone,
// inside any net/http router:
//
//	stamp := pipeline.MiddlewareFunc(func(req *handler.Request, next handler.Handler) (handler.Response, error) {
//		res, err := next.Handle(req)
//		return res.WithHeader("X-Stamp", "yes"), err
//	})
//	http.Handle("/", pipeline.ToHandler(pipeline.Chain(hello, stamp)))
//
// Layers nest like an onion. With Chain(h, a, b):
//
//	request ─▶ a ─▶ b ─▶ h
//	response ◀─ a ◀─ b ◀─┘
package pipeline

import (
	"cmp"
	"slices"

	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/internal/order"
	"github.com/shallot/shallot/internal/serving/bridge"
	"github.com/shallot/shallot/internal/serving/chain"
)

// MiddlewareInterface is one layer around a handler. One instance serves all
// requests, so it must be safe for concurrent use.
//
// next may be called never, once or several times, from any goroutine, and
// each call runs the whole remaining chain. It doesn't panic: a panic inside it
// comes back as a [*handler.PanicError].
type MiddlewareInterface interface {
	Process(req *handler.Request, next handler.Handler) (handler.Response, error)
}

// MiddlewareFunc makes a [MiddlewareInterface] of a function.
type MiddlewareFunc func(req *handler.Request, next handler.Handler) (handler.Response, error)

// Process calls f.
func (f MiddlewareFunc) Process(req *handler.Request, next handler.Handler) (handler.Response, error) {
	return f(req, next)
}

// Before returns a layer that acts only on the way in. fn returns the request
// to pass on, or nil to pass on the same. An error, [handler.Exit] included,
// ends the request there.
func Before(fn func(req *handler.Request) (*handler.Request, error)) MiddlewareFunc {
	if fn == nil {
		return nil // for a Router to report
	}
	return func(req *handler.Request, next handler.Handler) (handler.Response, error) {
		changed, err := fn(req)
		if err != nil {
			return handler.Response{}, err
		}
		return next.Handle(cmp.Or(changed, req))
	}
}

// After returns a layer that acts only on the way out, after failures too.
func After(fn func(req *handler.Request, res handler.Response, err error) (handler.Response, error)) MiddlewareFunc {
	if fn == nil {
		return nil // for a Router to report
	}
	return func(req *handler.Request, next handler.Handler) (handler.Response, error) {
		res, err := next.Handle(req)
		return fn(req, res, err)
	}
}

// Chain returns h inside layers, the first of them outermost. It panics if one of
// them is a net/http middleware that has returned a nil handler.
func Chain(h handler.Handler, layers ...MiddlewareInterface) handler.Handler {
	link := chain.End(h)
	for _, layer := range slices.Backward(layers) {
		process, direct := layer.(MiddlewareFunc) // which saves a hop
		if !direct || process == nil {
			process = func(req *handler.Request, next handler.Handler) (handler.Response, error) {
				return layer.Process(req, next)
			}
		}
		link = &chain.Link{Process: process, Next: link, Layer: layer}
		if adapter, ok := layer.(*bridge.Adapter); ok {
			if err := adapter.Check(); err != nil {
				panic(err)
			}
			link.Outermost = adapter.Run
		}
	}
	return link
}

// Entry is a middleware with what [Order] sorts it by.
type Entry struct {
	Name       string // optional
	Priority   int
	Middleware MiddlewareInterface
}

// Order returns the layers for [Chain] by the rule that an App applies: highest
// priority first, ties in the order given, and of each name only the first.
func Order(entries ...Entry) []MiddlewareInterface {
	var layers []MiddlewareInterface
	seen := map[string]bool{}
	isFirst := func(e *Entry) bool {
		first := e.Name == "" || !seen[e.Name]
		seen[e.Name] = true
		return first
	}
	for _, e := range order.Layers(slices.Clone(entries), func(e Entry) int { return e.Priority }, isFirst) {
		layers = append(layers, e.Middleware)
	}
	return layers
}

package chain

import (
	"errors"
	"net/http"
	"reflect"

	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/internal/serving/exchange"
)

// Adapter is a net/http middleware as a Layer.
type Adapter struct {
	wrap    func(http.Handler) http.Handler
	wrapped http.Handler
}

// Adapt calls wrap, once.
func Adapt(wrap func(http.Handler) http.Handler) *Adapter {
	a := &Adapter{wrap: wrap}
	a.wrapped = wrap(http.HandlerFunc(a.next))
	return a
}

// Check reports a middleware that can't serve.
func (a *Adapter) Check() error {
	v := reflect.ValueOf(a.wrapped)
	if !v.IsValid() || (v.Kind() == reflect.Func || v.Kind() == reflect.Pointer) && v.IsNil() {
		return errors.New("the net/http middleware returned a nil handler")
	}
	return nil
}

// Func returns the middleware, for a route table to name.
func (a *Adapter) Func() any { return a.wrap }

// Process implements Layer.
func (a *Adapter) Process(req *handler.Request, next handler.Handler) (handler.Response, error) {
	return (&call{req: req, adapter: a, next: next}).start(a.wrapped)
}

// next is the handler that the middleware wraps. The innermost call is not a's
// own if the middleware has Shallot layers inside it.
func (a *Adapter) next(w http.ResponseWriter, r *http.Request) {
	innermost := callOf(r.Context())
	if innermost == nil {
		if out, ok := unwrapTo[*capture](w); ok {
			innermost = out.call
		}
	}
	if innermost != nil {
		if own, ok := innermost.ctx.Value(a).(*call); ok {
			innermost.join(w, r, Guard(own.next))
			return
		}
	}
	panic("a net/http middleware passed on neither the context nor the writer that it was given")
}

// unwrapTo finds a T among w and the writers inside it, as http.ResponseController does.
func unwrapTo[T any](w http.ResponseWriter) (found T, ok bool) {
	for {
		wrapper, wraps := w.(interface{ Unwrap() http.ResponseWriter })
		if found, ok = w.(T); ok || !wraps {
			return found, ok
		}
		w = wrapper.Unwrap()
	}
}

// Serve runs chain as a net/http handler. Inside a call it joins that exchange,
// unless route has error handlers of its own to apply.
func Serve(w http.ResponseWriter, r *http.Request, route *exchange.Route, chain *Link) {
	c := callOf(r.Context())
	inside := c != nil && !c.ended()
	if inside && len(route.Env.ErrorHandlers) == 0 {
		c.join(w, r, chain)
		return
	}
	if inside {
		env := *ExchangeOf(c.req).Route().Env
		env.ErrorHandlers = route.Env.ErrorHandlers
		route = &exchange.Route{Layout: route.Layout, Env: &env, Foreign: true}
	}
	x := exchange.New(w, r, route, "")
	if inside {
		// Registered late, it runs at once, and doesn't cause a flush.
		defer x.OnComplete(func(sent exchange.Result) { c.record(joined{res: handler.Empty(sent.Status), err: sent.Err}) })
	}
	if len(w.Header()) > 0 {
		around, inner := w.Header().Clone(), chain
		chain = Guard(handler.Func(func(req *handler.Request) (handler.Response, error) {
			return inner.Handle(withHeadersAround(req, around))
		}))
	}
	Run(x, chain)
}

var aroundKey = handler.NewKey[http.Header]("headers around")

// withHeadersAround records the response headers that net/http code has set
// before calling a chain. A net/http handler inside expects to find them.
func withHeadersAround(req *handler.Request, h http.Header) *handler.Request {
	return aroundKey.Set(req, h)
}

func headersAround(req *handler.Request) http.Header {
	h, _ := aroundKey.Get(req)
	return h
}

// joined is what a chain wrote to the net/http code around it.
type joined struct {
	res       handler.Response
	err       error // the failure that res answers
	broken    error // why res was cut short
	aborted   bool  // there was no res
	postponed bool  // res is an upgrade that waits until that code has returned
}

func (c *call) record(j joined) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.joined = &j
}

func (c *call) lastJoined() *joined {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.joined
}

func (c *call) join(w http.ResponseWriter, r *http.Request, chain *Link) {
	defer Hold(c.req)() // http.TimeoutHandler, for one, doesn't wait for this
	req := withHeadersAround(c.req.WithHTTP(r), w.Header().Clone())
	res, err := chain.Handle(req)
	if err == nil {
		err = unsendable(res)
	}
	if errors.Is(err, http.ErrAbortHandler) {
		if r.Context().Err() == nil { // otherwise the caller may have its own answer
			c.record(joined{aborted: true, broken: http.ErrAbortHandler})
		}
		panic(http.ErrAbortHandler)
	}
	if err != nil {
		res = req.ErrorResponse(err)
	}
	_, hijackable := unwrapTo[http.Hijacker](w)
	result := joined{res: res, err: err, postponed: res.Kind() == handler.Upgraded && !hijackable}
	if exit, ok := errors.AsType[*exchange.Carrier](err); result.postponed || ok && exit.All && res.Kind() != handler.Buffered {
		// It goes round the net/http code, which learns its status and headers.
		res = handler.Response(exchange.Response(handler.Empty(res.Status())).WithHeaders(res.WithoutHeader("Content-Length").Headers()))
	}
	c.record(result)

	exchange.Response(res).CopyHeaders(w.Header())
	out := output{x: ExchangeOf(req), w: w, r: r, behind: &c.out}
	if result.broken = out.write(res); result.broken != nil && res.Kind() != handler.Buffered {
		c.record(result)
		panic(http.ErrAbortHandler)
	}
}

package bridge

import (
	"bufio"
	"errors"
	"net"
	"net/http"

	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/internal/serving/chain"
	"github.com/shallot/shallot/internal/serving/exchange"
)

// Serve runs a chain as a net/http handler. Inside a call it joins that exchange,
// unless route has error handlers of its own to apply.
func Serve(w http.ResponseWriter, r *http.Request, route *exchange.Route, first *chain.Link) {
	c := callOf(r.Context())
	inside := c != nil && !c.ended()
	if inside && len(route.Env.ErrorHandlers) == 0 {
		c.join(w, r, first)
		return
	}
	if inside {
		env := *c.exchange().Route.Env
		env.ErrorHandlers = route.Env.ErrorHandlers
		route = &exchange.Route{Layout: route.Layout, Env: &env, Foreign: true}
	}
	x := exchange.New(w, r, route, "")
	if inside {
		// Registered late, it runs at once, and doesn't cause a flush.
		defer x.OnComplete(func(sent exchange.Result) { c.joined.Store(&joined{res: handler.Empty(sent.Status), err: sent.Err}) })
	}
	if len(w.Header()) > 0 {
		first = &chain.Link{Next: first, Process: func(req *handler.Request, next handler.Handler) (handler.Response, error) {
			return next.Handle(aroundKey.Set(req, w.Header().Clone()))
		}}
	}
	chain.Run(x, first)
}

// aroundKey holds the response headers that net/http code has set before calling
// a chain. A net/http handler inside expects to find them.
var aroundKey = handler.NewKey[http.Header]("headers around")

// joined is what a chain wrote to the net/http code around it.
type joined struct {
	res       handler.Response
	err       error // the failure that res answers
	broken    error // why res was cut short
	aborted   bool  // there was no res
	postponed bool  // res is an upgrade that waits until that code has returned
}

// join runs a chain for the call's code, and writes it the result.
func (c *call) join(w http.ResponseWriter, r *http.Request, first *chain.Link) {
	env := c.exchange().Route.Env
	env.Busy(1) // http.TimeoutHandler, for one, doesn't wait for this
	defer env.Busy(-1)
	edited := (*exchange.Request)(c.req).NoteEdits(c.given, c.header)
	req := aroundKey.Set((*handler.Request)(edited).WithHTTP(r), w.Header().Clone())
	res, err := first.Handle(req)
	if err == nil {
		err = chain.Unsendable(res)
	}
	c.write(w, r, req, res, err)
}

func (c *call) write(w http.ResponseWriter, r *http.Request, req *handler.Request, res handler.Response, err error) {
	if errors.Is(err, http.ErrAbortHandler) {
		if r.Context().Err() == nil { // otherwise the caller may have its own answer
			c.joined.Store(&joined{aborted: true, broken: http.ErrAbortHandler})
		}
		panic(http.ErrAbortHandler)
	}
	if err != nil {
		res = req.ErrorResponse(err)
	}
	result := &joined{res: res, err: err}
	if res.Kind() != handler.Buffered {
		_, hijackable := unwrapTo[http.Hijacker](w)
		result.postponed = res.Kind() == handler.Upgraded && !hijackable
		if exit, ok := errors.AsType[*exchange.Carrier](err); result.postponed || ok && exit.All {
			// It goes round the net/http code, which learns its status and headers.
			res = res.WithBody("")
		}
		w = reaching{w, &c.out}
	}
	c.joined.Store(result)

	out := chain.Output{Exchange: c.exchange(), Writer: w, Header: w.Header(), Request: r}
	exchange.Response(res).CopyHeaders(out.Header, nil)
	if _, _, broken := out.Send(res); broken != nil && res.Kind() != handler.Buffered {
		c.joined.Store(&joined{res: result.res, err: err, broken: broken})
		panic(http.ErrAbortHandler)
	}
}

// reaching is a middleware's writer, with the controls of the capture behind it
// where it has merely forgotten them. One that holds the status back is
// buffering on purpose.
type reaching struct {
	http.ResponseWriter
	behind *capture
}

func (r reaching) Unwrap() http.ResponseWriter { return r.ResponseWriter }

func (r reaching) FlushError() error {
	err := http.NewResponseController(r.ResponseWriter).Flush()
	if errors.Is(err, http.ErrNotSupported) && r.behind.begun() {
		return r.behind.FlushError()
	}
	return err
}

func (r reaching) Hijack() (net.Conn, *bufio.ReadWriter, error) {
	conn, rw, err := http.NewResponseController(r.ResponseWriter).Hijack()
	if errors.Is(err, http.ErrNotSupported) && r.behind.begun() {
		return r.behind.Hijack()
	}
	return conn, rw, err
}

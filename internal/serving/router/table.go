package router

import (
	"cmp"
	"net/http"
	"slices"
	"strings"

	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/internal/serving/chain"
	"github.com/shallot/shallot/internal/serving/exchange"
	"github.com/shallot/shallot/internal/serving/rpc"
	"github.com/shallot/shallot/internal/serving/static"
)

// Table is a compiled server: a router, and a ready chain for each of its answers.
// A request meets no container, no sorting and no name look-up.
type Table struct {
	Router    *Router
	Targets   []Entry // by the router's indexes
	Mounts    []Entry
	Unmatched Entry
	Paced     bool // it may stop reading one HTTP/2 stream while others go on
}

// Entry is the chains of one form of a route.
type Entry struct {
	Chain   *chain.Link
	MaxBody int64
	RPC     rpc.Kind
	Simple  bool // the route's Layout can find the parameters
	Route   exchange.Route
	Refusal *chain.Link // the same layers, ending in a Refuser and never in the handler
}

func (t *Table) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	// The common request needs none of what Decide weighs, and ends the same way.
	if path := r.URL.Path; len(t.Mounts) == 0 && r.URL.RawPath == "" && len(path) > 0 && path[0] == '/' {
		if target, ok := t.Router.Find(r.Method, r.Host, path); ok {
			if e := &t.Targets[target]; e.Simple && r.ContentLength >= 0 && r.ContentLength <= e.MaxBody && rpc.Detect(r, e.RPC) == rpc.None {
				chain.Run(exchange.New(w, r, &e.Route, path), e.Chain)
				return
			}
		}
	}
	t.serveDecided(w, r, t.Router.Decide(r))
}

func (t *Table) serveDecided(w http.ResponseWriter, r *http.Request, d *Decision) {
	e := &t.Unmatched
	if d.Target != None {
		e = &t.Targets[d.Target]
	} else if d.Mount != None {
		e = &t.Mounts[d.Mount]
	}
	route, first := e.Route, e.Chain
	if route.Params, route.Decision = d.Params, d; d.Refusal != 0 {
		first = e.Refusal
	}
	if protocol := rpc.Detect(r, e.RPC); protocol != rpc.None {
		call, limited := rpc.Begin(protocol, e.RPC, w, r, e.MaxBody)
		defer call.End()
		if route.Call, r = call, limited; d.Refusal == http.StatusRequestEntityTooLarge && r.ContentLength < 0 {
			first, d.Refusal = e.Chain, 0 // the limit is for each message
		}
	} else if (r.ContentLength < 0 || r.ContentLength > e.MaxBody) && r.Body != nil {
		// net/http holds a body to its declared length, so only the others need a reader.
		r = new(*r)
		r.Body = http.MaxBytesReader(nil, r.Body, e.MaxBody)
	}
	chain.Run(exchange.New(w, r, &route, d.Address.Path.Text), first)
}

// Refuser ends the chain of a request that no handler gets.
type Refuser struct {
	NotFound   func(req *handler.Request) (handler.Response, error)
	NotAllowed func(req *handler.Request, allowed []string) (handler.Response, error)
}

// Handle answers as the router has decided.
func (f Refuser) Handle(req *handler.Request) (handler.Response, error) {
	switch d := DecisionOf(req); d.Refusal {
	case http.StatusMethodNotAllowed:
		// Staged, so that it is there whatever a replaced core answers.
		req.StageHeader("Allow", strings.Join(d.Allow, ", "))
		return f.NotAllowed(req, slices.Clone(d.Allow))
	case http.StatusPermanentRedirect:
		return handler.Redirect(d.Refusal, d.Location), nil
	case http.StatusRequestEntityTooLarge:
		return handler.Response{}, handler.NewError(d.Refusal, "the request body exceeds the limit max_body")
	case http.StatusBadRequest:
		return handler.Response{}, handler.NewError(d.Refusal, "the path's encoded slashes make it ambiguous")
	}
	return f.NotFound(req)
}

// Refusal is for exchange.Env.
func (f Refuser) Refusal(req *exchange.Request) error {
	if DecisionOf((*handler.Request)(req)).Refusal == 0 {
		return nil
	}
	res, err := f.Handle((*handler.Request)(req))
	return cmp.Or[error](err, &exchange.Carrier{Response: exchange.Response(res)})
}

// ServeFile ends the chain of a mount.
func ServeFile(site *static.Site) handler.Func {
	return func(req *handler.Request) (handler.Response, error) { return site.Serve(req, DecisionOf(req).File) }
}

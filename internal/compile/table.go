// Package compile compiles a server's plan into ready chains, and hands each
// request to one. A request meets no container, no sorting and no name look-up.
package compile

import (
	"net/http"

	"github.com/shallot/shallot/internal/serving/chain"
	"github.com/shallot/shallot/internal/serving/exchange"
	"github.com/shallot/shallot/internal/startup/plan"
)

// Table is a compiled server.
type Table struct {
	plan      *plan.Server
	direct    bool    // there are no mounts to ask before the router
	targets   []entry // by plan.Target.Index
	mounts    map[*plan.Mount]*entry
	unmatched entry
}

// entry is the chains of one form of a route.
type entry struct {
	chain   *chain.Link
	maxBody int64
	simple  bool
	route   exchange.Route
	refusal *chain.Link // the same layers, ending in an Outcome and never in the handler
}

func (t *Table) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	// The common request needs none of what Decide weighs, and ends the same way.
	if path := r.URL.Path; t.direct && r.URL.RawPath == "" && len(path) > 0 && path[0] == '/' {
		if index, ok := t.plan.FindIndex(r.Method, r.Host, path); ok {
			if e := &t.targets[index]; e.simple && r.ContentLength >= 0 && r.ContentLength <= e.maxBody {
				chain.Run(exchange.New(w, r, &e.route, path), e.chain)
				return
			}
		}
	}
	t.decide(w, r)
}

func (t *Table) decide(w http.ResponseWriter, r *http.Request) {
	d := t.plan.Decide(r)
	e := &t.unmatched
	if d.Target != nil {
		e = &t.targets[d.Target.Index]
	} else if d.Mount != nil {
		e = t.mounts[d.Mount]
	}
	// net/http holds a body to its declared length, so only the others need a reader.
	if (r.ContentLength < 0 || r.ContentLength > e.maxBody) && r.Body != nil {
		limited := *r
		limited.Body = http.MaxBytesReader(nil, r.Body, e.maxBody)
		r = &limited
	}
	x := exchange.New(w, r, &e.route, d.Address.Path.Text)
	x.SetRouting(exchange.Routing{
		Params:  d.Params,
		Slash:   d.Address.Path.Slash,
		Decoded: d.Address.Decoded,
		Allow:   d.Allow,
		Outcome: d.Outcome,
		Target:  d.Location + d.File.Name,
		File:    uint8(d.File.Kind),
	})
	if d.Outcome != 0 {
		chain.Run(x, e.refusal)
	} else {
		chain.Run(x, e.chain)
	}
}

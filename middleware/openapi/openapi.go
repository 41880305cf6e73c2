// Package openapi serves a server's OpenAPI document, and a page to read and try it:
//
//	routes:
//	  http:
//	    - {method: GET, path: /openapi.json, handler: openapi}
//	    - {method: GET, path: /docs, handler: api-docs}
//
// Both are ordinary routes, which layers can guard, and neither needs the other.
// They follow reloads, and leave themselves out of the document. Only a service
// that imports this package links the page's files.
package openapi

import (
	"cmp"
	"fmt"
	"net/http"
	"slices"
	"sync"

	"github.com/shallot/shallot/di"
	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/handler/apidoc"
	"github.com/shallot/shallot/internal/fault"
	"github.com/shallot/shallot/internal/startup/plan"
	view "github.com/shallot/shallot/internal/views/openapi"
	"github.com/shallot/shallot/pipeline"
)

// Register adds the handlers openapi and api-docs to c. Each describes the server
// that its route is on, or the one named by its option server.
func Register(c *di.Container) {
	c.Register("openapi", newDocument, di.Default())
	c.Register("api-docs", newPage, di.Default())
}

type options struct {
	Server string `yaml:"server" doc:"The server to describe; by default the one that the route is on."`
}

// CheckServers is called by the plan, which knows the servers' names.
func (o options) CheckServers(names []string) error {
	if o.Server != "" && !slices.Contains(names, o.Server) {
		return fmt.Errorf("unknown server %q%s", o.Server, fault.Suggest(o.Server, names))
	}
	return nil
}

// Describe hides the handlers' own routes.
func (options) Describe(op *apidoc.Operation) { op.Hidden = true }

// document is the handler openapi.
type document struct {
	live   *plan.Live
	server string

	mu       sync.Mutex
	plan     *plan.Plan
	rendered map[*plan.Server]func() (handler.Response, error) // for that plan
}

func newDocument(live *plan.Live, o options) *document {
	return &document{live: live, server: o.Server}
}

// described returns the server that req asks about, in the plan that is being served.
func (d *document) described(req *handler.Request) (*plan.Plan, *plan.Server, error) {
	p := d.live.Load()
	if s := p.Server(cmp.Or(d.server, req.Route().Server())); s != nil {
		return p, s, nil
	}
	return nil, nil, handler.NewError(http.StatusNotFound, "there is no server to describe") // a reload has just removed it
}

func (d *document) Handle(req *handler.Request) (handler.Response, error) {
	p, s, err := d.described(req)
	if err != nil {
		return handler.Response{}, err
	}
	return d.renderer(p, s)()
}

// renderer returns the function that renders a server's document, once for each plan.
func (d *document) renderer(p *plan.Plan, s *plan.Server) func() (handler.Response, error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.plan != p {
		d.plan, d.rendered = p, map[*plan.Server]func() (handler.Response, error){}
	}
	if d.rendered[s] == nil {
		d.rendered[s] = sync.OnceValues(func() (handler.Response, error) {
			body, err := view.Render(s)
			if err != nil {
				return handler.Response{}, fmt.Errorf("make the OpenAPI document: %w", err)
			}
			return handler.Bytes(http.StatusOK, "application/json", body).WithHeader("Cache-Control", "private, no-cache"), nil
		})
	}
	return d.rendered[s]
}

var (
	_ pipeline.ServerChecker = options{}
	_ apidoc.Describer       = options{}
)

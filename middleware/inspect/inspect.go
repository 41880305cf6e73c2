// Package inspect serves the page of the inspect command from a running service:
// its routes, each route's onion, and the matrix of routes against middleware.
//
//	servers:
//	  http: {addr: ":8080"}
//	  admin: {addr: "127.0.0.1:9502"}
//	routes:
//	  admin:
//	    - {method: GET, path: /inspect, handler: inspect}
//
// The page shows no secrets, but it does show which routes are unguarded. Keep it
// on a private server, or behind authentication.
package inspect

import (
	"net/http"
	"sync"

	"github.com/shallot/shallot/di"
	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/internal/startup/plan"
	"github.com/shallot/shallot/internal/views/page"
)

// Register adds the handler inspect to c. It shows every server of the plan that
// is being served, and follows reloads.
func Register(c *di.Container) {
	c.Register("inspect", func(live *plan.Live) *inspector { return &inspector{live: live} }, di.Default())
}

type inspector struct {
	live *plan.Live

	mu       sync.Mutex
	rendered *plan.Plan
	response handler.Response
}

func (i *inspector) Handle(*handler.Request) (handler.Response, error) {
	i.mu.Lock()
	defer i.mu.Unlock()
	if p := i.live.Load(); p != i.rendered {
		body, err := page.Render(p, p.Servers)
		if err != nil {
			return handler.Response{}, err
		}
		i.rendered = p
		i.response = handler.Bytes(http.StatusOK, "text/html; charset=utf-8", body).WithHeader("Cache-Control", "no-store")
	}
	return i.response, nil
}

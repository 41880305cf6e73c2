package core

import (
	"net/http"
	"strings"

	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/internal/compile"
	"github.com/shallot/shallot/internal/serving/router"
	"github.com/shallot/shallot/internal/startup/container"
	"github.com/shallot/shallot/internal/startup/plan"
)

// CoreMiddleware is the innermost layer. Its 404 and 405 are responses, which
// pass back through the outer layers.
//
// Replace it by binding core.CoreMiddleware under `dependencies`, with
// [github.com/shallot/shallot/di.BindType], by providing this interface,
// or for one server with that server's `core` key.
type CoreMiddleware interface {
	HandleFound(req *handler.Request, h handler.Handler) (handler.Response, error)
	HandleNotFound(req *handler.Request) (handler.Response, error)
	HandleMethodNotAllowed(req *handler.Request, allowed []string) (handler.Response, error)
}

// DefaultCoreMiddleware is the default [CoreMiddleware]. Embed it and override
// one method.
type DefaultCoreMiddleware struct{}

// HandleFound calls the route's handler.
func (DefaultCoreMiddleware) HandleFound(req *handler.Request, h handler.Handler) (handler.Response, error) {
	return h.Handle(req)
}

// HandleNotFound returns a 404 problem document.
func (DefaultCoreMiddleware) HandleNotFound(*handler.Request) (handler.Response, error) {
	return handler.Problem(http.StatusNotFound, ""), nil
}

// HandleMethodNotAllowed returns a 405 problem document with an Allow header.
func (DefaultCoreMiddleware) HandleMethodNotAllowed(_ *handler.Request, allowed []string) (handler.Response, error) {
	return handler.Problem(http.StatusMethodNotAllowed, "").WithHeader("Allow", strings.Join(allowed, ", ")), nil
}

func coreOf(server *plan.Server, scope *container.Scope) compile.Core {
	c := server.Core.Instance(scope).(CoreMiddleware) // the plan has checked that
	return compile.Core{Found: c.HandleFound, Refuser: router.Refuser{NotFound: c.HandleNotFound, NotAllowed: c.HandleMethodNotAllowed}}
}

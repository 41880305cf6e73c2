package router

import (
	"net/http"
	"slices"

	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/internal/pattern"
	"github.com/shallot/shallot/internal/serving/chain"
	"github.com/shallot/shallot/pipeline"
)

// DecisionOf returns how req was routed, whatever layers have changed since.
// For a request that took the short cut, it has only the Address.
func DecisionOf(req *handler.Request) Decision {
	x := chain.ExchangeOf(req)
	if d, ok := x.Route.Decision.(*Decision); ok {
		return *d
	}
	r := req.Original()
	return Decision{Address: pattern.Address{Verb: pattern.Verb{Method: r.Method}, Host: r.Host, Path: pattern.Path{Text: x.Path}}}
}

// Condition says for which of a route's requests a layer runs.
type Condition struct {
	Within *pattern.Scope // nil for all of them
	Unless []*pattern.Scope
}

// Holds reports whether the layer runs. A redirect passes only through the
// layers that every request does.
func (c Condition) Holds(d *Decision) bool {
	if d.Refusal == http.StatusPermanentRedirect {
		return c.Within == nil
	}
	contains := func(s *pattern.Scope) bool { return s.Contains(d.Address) }
	return (c.Within == nil || contains(c.Within)) && !slices.ContainsFunc(c.Unless, contains)
}

// Around returns a layer that runs layer only where c holds.
func (c Condition) Around(layer pipeline.MiddlewareInterface) pipeline.MiddlewareInterface {
	if c.Within == nil && len(c.Unless) == 0 {
		return layer
	}
	return pipeline.MiddlewareFunc(func(req *handler.Request, next handler.Handler) (handler.Response, error) {
		if d := DecisionOf(req); c.Holds(&d) {
			return layer.Process(req, next)
		}
		return next.Handle(req)
	})
}

// ScopedHook is a hook that is bound to a pattern. It implements chain.Scoped.
type ScopedHook struct {
	Inner     pipeline.Hook
	Scope     *pattern.Scope
	Sometimes bool // only some of the route's requests are in Scope
}

// Hook calls the hook inside.
func (s ScopedHook) Hook(c *pipeline.HookCall) error { return s.Inner.Hook(c) }

// Applies reports whether the hook is for req.
func (s ScopedHook) Applies(req *handler.Request) bool {
	return !s.Sometimes || s.Scope.Contains(DecisionOf(req).Address)
}

// Param returns a parameter of the hook's own pattern.
func (s ScopedHook) Param(req *handler.Request, name string) string {
	return s.Scope.Param(DecisionOf(req).Address, name)
}

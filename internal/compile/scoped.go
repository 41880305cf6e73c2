package compile

import (
	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/internal/pattern"
	"github.com/shallot/shallot/internal/serving/chain"
	"github.com/shallot/shallot/internal/serving/exchange"
	"github.com/shallot/shallot/internal/startup/plan"
	"github.com/shallot/shallot/pipeline"
)

// addressOf returns the address that req was routed by, whatever layers have
// changed since.
func addressOf(req *handler.Request) (plan.Address, exchange.Outcome) {
	x := chain.ExchangeOf(req)
	routing := x.Routing()
	verb := plan.Verb{Method: x.First().HTTP().Method}
	if routing.Outcome == exchange.NotAllowed && req.Route().Matched() {
		verb = plan.PreflightVerb(x.First().HTTP())
	}
	return plan.Address{
		Verb:    verb,
		Host:    x.First().HTTP().Host,
		Path:    pattern.Path{Text: x.Path(), Slash: routing.Slash},
		Decoded: routing.Decoded,
	}, routing.Outcome
}

// conditionalLayer is a layer that applies to only some of a route's requests.
type conditionalLayer struct {
	plan  *plan.Layer
	layer chain.Layer
}

func (c conditionalLayer) Process(req *handler.Request, next handler.Handler) (handler.Response, error) {
	if at, outcome := addressOf(req); plan.RunsFor(c.plan, outcome, at) {
		return c.layer.Process(req, next)
	}
	return next.Handle(req)
}

// scopedHook implements chain.Scoped.
type scopedHook struct {
	plan *plan.Hook
	hook pipeline.Hook
}

func (s scopedHook) Hook(c *pipeline.HookCall) error { return s.hook.Hook(c) }

func (s scopedHook) Applies(req *handler.Request) bool {
	if !s.plan.Sometimes {
		return true
	}
	at, _ := addressOf(req)
	return s.plan.Runs(at)
}

func (s scopedHook) Param(req *handler.Request, name string) string {
	at, _ := addressOf(req)
	return s.plan.Scope.Param(at, name)
}

package pipeline

import (
	"context"
	"errors"
	"net/http"
	"slices"

	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/internal/serving/chain"
	"github.com/shallot/shallot/internal/serving/exchange"
)

// Hooks returns a layer that runs hooks, in the order given, around the rest of
// the chain. Make it the outermost. An App does this itself for the hooks that
// are bound to a route.
func Hooks(hooks map[Event][]Hook) MiddlewareInterface {
	return &hookLayer{
		beforeServe:  slices.Clone(hooks[BeforeServe]),
		afterServe:   slices.Clone(hooks[AfterServe]),
		beforeOutput: slices.Clone(hooks[BeforeOutput]),
		afterOutput:  slices.Clone(hooks[AfterOutput]),
	}
}

type hookLayer struct {
	beforeServe, afterServe, beforeOutput, afterOutput []Hook
}

func (l *hookLayer) Process(req *handler.Request, next handler.Handler) (handler.Response, error) {
	c := &HookCall{req: req}
	defer func() {
		if _, exit := chain.ExchangeOf(req).Interrupted(); exit == nil && len(l.afterOutput) > 0 {
			req.OnComplete(func(done handler.Completion) { l.observe(*c, done) })
		}
	}()
	c.fire(BeforeServe, l.beforeServe)
	if !c.answered && !c.interrupted() {
		c.serve(next)
	}
	if c.edits != nil {
		c.fire(AfterServe, []Hook{HookFunc(putOffEdits)})
	}
	c.fire(AfterServe, l.afterServe)
	c.fire(BeforeOutput, l.beforeOutput)
	if c.err != nil {
		return handler.Response{}, handler.Handled(c.err, c.res)
	}
	return c.res, nil
}

// observe runs AfterOutput aside, so that the connection's next request needn't wait.
func (l *hookLayer) observe(c HookCall, done handler.Completion) {
	c.req = c.req.WithContext(context.WithoutCancel(c.req.Context()))
	c.done, c.err = done, done.Err
	chain.ExchangeOf(c.req).Background(func() { c.fire(AfterOutput, l.afterOutput) })
}

func (c *HookCall) interrupted() bool {
	aborted, exit := chain.ExchangeOf(c.req).Interrupted()
	return aborted || exit != nil
}

func (c *HookCall) serve(next handler.Handler) {
	res, err := next.Handle(c.req)
	c.req = (*handler.Request)((*exchange.Request)(c.req).Innermost())
	if err == nil {
		res, err = surround(c.res.Body(), res, "")
	}
	if c.res = res; err != nil {
		c.fail(err)
	}
}

func (c *HookCall) fail(err error) {
	c.res, c.err, c.answered = c.req.ErrorResponse(err), err, true
}

func (c *HookCall) fire(event Event, hooks []Hook) {
	c.event = event
	for _, hook := range hooks {
		if event != AfterOutput && c.interrupted() {
			return
		}
		if c.scope, _ = hook.(chain.Scoped); c.scope != nil && !c.scope.Applies(c.req) {
			continue
		}
		if err := c.call(hook); err != nil {
			c.stop(err)
			return
		}
	}
}

func (c *HookCall) call(hook Hook) (err error) {
	defer func() {
		if v := recover(); v != nil {
			err = chain.Recovered(c.req, v)
		}
	}()
	if c.event != AfterOutput {
		// Entering rewinds a kept body, and shows error handlers this request.
		if entered, exit := (*exchange.Request)(c.req).Enter(); exit == nil {
			c.req = (*handler.Request)(entered)
			defer entered.Leave()
		}
	}
	if err = exchange.Usable(hook.Hook(c)); err == nil {
		err = exchange.Response(c.res).Err()
	}
	return err
}

// stop acts on the error that ended an event.
func (c *HookCall) stop(err error) {
	carrier, _ := errors.AsType[*exchange.Carrier](err)
	switch {
	case errors.Is(err, ExitHook):
	case c.event != AfterOutput:
		res, err := chain.Settle(c.req, handler.Response{}, err)
		if c.res, c.answered = res, true; err != nil {
			c.fail(err)
		}
	case (carrier == nil || carrier.Err != nil) && !errors.Is(err, http.ErrAbortHandler):
		chain.LogFailure(chain.ExchangeOf(c.req), "after_output hook failed", err)
	}
}

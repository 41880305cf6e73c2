package pipeline

import (
	"errors"

	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/internal/serving/chain"
	"github.com/shallot/shallot/internal/serving/exchange"
)

// Event is a point in a request's life at which hooks run:
//
//	BeforeServe ─▶ middleware and handler ─▶ error handlers ─▶ AfterServe ─▶ BeforeOutput ─▶ write ─▶ AfterOutput
type Event string

// The events, by their names in YAML.
const (
	BeforeServe  Event = "before_serve"
	AfterServe   Event = "after_serve"
	BeforeOutput Event = "before_output"
	AfterOutput  Event = "after_output"
)

// Hook is called at an [Event]. It must be safe for concurrent use.
//
// It may return [ExitHook], [handler.Exit] or [handler.ExitAll]. Any other
// error, or a panic, skips the event's remaining hooks and goes to the error
// handlers; in BeforeServe it also skips the middleware and the handler.
//
// AfterOutput hooks only observe. They run on a goroutine of their own, and
// their errors are logged.
type Hook interface {
	Hook(c *HookCall) error
}

// HookFunc makes a [Hook] of a function.
type HookFunc func(c *HookCall) error

// Hook calls f.
func (f HookFunc) Hook(c *HookCall) error { return f(c) }

// ExitHook is returned by a hook to skip the remaining hooks of its event.
var ExitHook = errors.New("exit hook") //nolint:staticcheck,errname // Like fs.SkipDir, it is no failure.

// HookCall is a request's state as its hooks see it. It belongs to one request,
// and a hook may use it only until it returns.
type HookCall struct {
	event    Event
	req      *handler.Request
	res      handler.Response
	err      error
	answered bool                                      // BeforeServe has produced the whole response
	edits    []func(handler.Response) handler.Response // from BeforeServe
	scope    chain.Scoped
	done     handler.Completion
}

// Event returns the event that is being handled.
func (c *HookCall) Event() Event { return c.event }

// Request returns the request. After BeforeServe it is the one that reached
// the core, with the values that middleware has set.
func (c *HookCall) Request() *handler.Request { return c.req }

// SetRequest replaces the request for whatever runs later.
func (c *HookCall) SetRequest(req *handler.Request) {
	if req == nil {
		panic("SetRequest was given a nil request")
	}
	c.req = req
}

// Param returns a parameter of the hook's own pattern. The route's parameters
// are on the request.
func (c *HookCall) Param(name string) string {
	if c.scope == nil {
		return c.req.Param(name)
	}
	return c.scope.Param(c.req, name)
}

// IsFile reports whether a static mount is serving the request.
func (c *HookCall) IsFile() bool { return chain.ExchangeOf(c.req).Route.File }

// Err returns the error that the response answers, if any.
func (c *HookCall) Err() error { return c.err }

// Completion says what was sent. It is the zero value before AfterOutput.
func (c *HookCall) Completion() handler.Completion { return c.done }

// Response returns the response as it stands. In BeforeServe that is the text
// written so far.
func (c *HookCall) Response() handler.Response { return c.res }

// SetResponse replaces the response. In BeforeServe that answers the request:
// the middleware and the handler don't run. To add a header there, use
// [handler.Request.StageHeader].
func (c *HookCall) SetResponse(res handler.Response) {
	if c.event != AfterOutput {
		chain.ExchangeOf(c.req).Track(exchange.Response(res))
		c.res, c.answered = res, true
	}
}

// EditResponse replaces the response with what edit makes of it. In BeforeServe
// that waits until there is one, and comes before the AfterServe hooks.
func (c *HookCall) EditResponse(edit func(handler.Response) handler.Response) {
	if c.event == BeforeServe {
		c.edits = append(c.edits, edit)
	} else {
		c.SetResponse(edit(c.res))
	}
}

// putOffEdits is a hook that makes the edits which BeforeServe has asked for.
func putOffEdits(c *HookCall) error {
	for _, edit := range c.edits {
		c.EditResponse(edit)
	}
	return nil
}

// Write appends to the response's body. What is written in BeforeServe precedes
// the handler's body, and is discarded if the request fails. Responses that
// can't take more text (204, 206, 304, upgrades) are left as they are. A body
// that was compressed by the built-in compress, or with gzip, is decoded first;
// any other coding is an error.
func (c *HookCall) Write(p []byte) (int, error) {
	if c.event == AfterOutput {
		return 0, exchange.ErrFinished
	}
	res, err := surround("", c.res, string(p))
	if err != nil {
		return 0, err
	}
	c.res = res
	return len(p), nil
}

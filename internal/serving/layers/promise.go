package layers

import (
	"net/http"

	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/internal/serving/exchange"
	"github.com/shallot/shallot/pipeline"
)

// Promise is a key that an earlier layer has declared it provides.
type Promise struct {
	Key    handler.AnyKey
	Broken error
}

// Promises is what one consumer needs. It is nil unless the server is strict, and
// then nothing is wrapped.
type Promises []Promise

func (p Promises) check(req *handler.Request) error {
	for _, one := range p {
		if !(*exchange.Request)(req).Has(one.Key) {
			return one.Broken
		}
	}
	return nil
}

// Layer returns layer behind a check of p.
func (p Promises) Layer(layer pipeline.MiddlewareInterface) pipeline.MiddlewareInterface {
	if p == nil {
		return layer
	}
	return pipeline.MiddlewareFunc(func(req *handler.Request, next handler.Handler) (handler.Response, error) {
		if err := p.check(req); err != nil {
			return handler.Response{}, err
		}
		return layer.Process(req, next)
	})
}

// Hook is Layer for a hook. It leaves the later events alone: they also run for a
// request that the provider refused, to which it promised nothing.
func (p Promises) Hook(hook pipeline.Hook) pipeline.Hook {
	if p == nil {
		return hook
	}
	return pipeline.HookFunc(func(c *pipeline.HookCall) error {
		if err := p.check(c.Request()); err != nil && c.Event() == pipeline.BeforeServe && c.Response().Status() < http.StatusMultipleChoices {
			return err
		}
		return hook.Hook(c)
	})
}

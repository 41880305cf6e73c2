package layers

import (
	"net/http"

	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/internal/serving/exchange"
	"github.com/shallot/shallot/pipeline"
)

// Promise is a key that an earlier layer has declared it provides.
type Promise struct {
	Key    *exchange.Key
	Broken error
}

// Promises is what one consumer needs. A strict server puts it before the consumer,
// as a layer or a hook.
type Promises []Promise

func (p Promises) check(req *handler.Request) error {
	for _, one := range p {
		if (*exchange.Request)(req).Find(one.Key) == nil {
			return one.Broken
		}
	}
	return nil
}

// Process fails with the first promise that req breaks.
func (p Promises) Process(req *handler.Request, next handler.Handler) (handler.Response, error) {
	if err := p.check(req); err != nil {
		return handler.Response{}, err
	}
	return next.Handle(req)
}

// Hook passes a request that the provider has refused, to which it promised nothing.
func (p Promises) Hook(c *pipeline.HookCall) error {
	if c.Response().Status() >= http.StatusMultipleChoices {
		return nil
	}
	return p.check(c.Request())
}

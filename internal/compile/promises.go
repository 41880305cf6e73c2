package compile

import (
	"fmt"
	"net/http"

	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/internal/serving/layers"
	"github.com/shallot/shallot/internal/startup/plan"
	"github.com/shallot/shallot/pipeline"
)

// In strict mode, whatever needs a key is wrapped in a check that the request has
// it. Otherwise nothing is wrapped, so nothing is paid.

func promisesOf(all []plan.Promise) (p layers.Promises) {
	for _, one := range all {
		p = append(p, layers.Promise{
			Key:    one.Key,
			Broken: fmt.Errorf("%s promised the key %q, but the request reached %s without it", one.By, one.Key.Name(), one.To),
		})
	}
	return p
}

func strictLayer(s *plan.Server, r *plan.Route, l *plan.Layer, layer pipeline.MiddlewareInterface) pipeline.MiddlewareInterface {
	keys := promisesOf(s.Promises(r, l.Part))
	if keys == nil {
		return layer
	}
	return pipeline.MiddlewareFunc(func(req *handler.Request, next handler.Handler) (handler.Response, error) {
		if err := keys.Check(req); err != nil {
			return handler.Response{}, err
		}
		return layer.Process(req, next)
	})
}

func strictHandler(s *plan.Server, r *plan.Route, h handler.Handler) handler.Handler {
	keys := promisesOf(s.Promises(r, r.Handler))
	if keys == nil {
		return h
	}
	return handler.Func(func(req *handler.Request) (handler.Response, error) {
		if err := keys.Check(req); err != nil {
			return handler.Response{}, err
		}
		return h.Handle(req)
	})
}

// strictHook leaves the later events alone. They also run for a request that the
// provider refused, to which it promised nothing.
func strictHook(s *plan.Server, r *plan.Route, h *plan.Hook, hook pipeline.Hook) pipeline.Hook {
	keys := promisesOf(s.Promises(r, h.Part))
	if keys == nil || h.Event != pipeline.BeforeServe {
		return hook
	}
	return pipeline.HookFunc(func(call *pipeline.HookCall) error {
		if refused := call.Response().Status() >= http.StatusMultipleChoices; !refused {
			if err := keys.Check(call.Request()); err != nil {
				return err
			}
		}
		return hook.Hook(call)
	})
}

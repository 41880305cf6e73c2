package proofs_test

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/di"
	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/pipeline"
	"github.com/shallot/shallot/tests/internal/rig"
)

func TestStrictHoldsALayerToItsPromise(t *testing.T) {
	const yaml = `
hooks: {http: [{event: before_serve, use: careless-hook, match: /hook}, {event: before_serve, use: needy-hook, match: /hook}]}
routes:
  http:
    - {path: /handler, handler: needy, middleware: careless}
    - {path: /layer, handler: echo, middleware: [careless, needy-layer]}
    - {path: /hook, handler: echo}
`
	for _, strict := range []bool{true, false} {
		c, user := container(), handler.NewKey[string]("user")
		log := rig.NewLog(c)
		signIn := func(req *handler.Request) (*handler.Request, error) {
			switch name := req.HTTP().URL.RawQuery; name {
			case "":
				return req, nil // the slip
			case "stranger":
				return req, handler.NewError(401, "who?")
			default:
				return user.Set(req, name), nil
			}
		}
		provides, requires := di.Declare(pipeline.Contract{Provides: pipeline.Keys{user}}), di.Declare(pipeline.Contract{Requires: pipeline.Keys{user}})
		c.Register("careless", pipeline.Before(signIn), provides)
		c.Register("careless-hook", func(call *pipeline.HookCall) error {
			req, err := signIn(call.Request())
			if call.SetRequest(req); err != nil {
				call.SetResponse(handler.Empty(401))
			}
			return nil
		}, provides)
		c.Register("needy", func(*handler.Request) (handler.Response, error) { return handler.Empty(200), nil }, requires)
		c.Register("needy-layer", pass, requires)
		c.Register("needy-hook", func(*pipeline.HookCall) error { return nil }, requires)
		app := core.New(rig.Config(t, yaml), c)
		if strict {
			app.Strict()
		}
		s := rig.Serve(t, app)
		for path, provider := range map[string]string{"/handler": "careless", "/layer": "careless", "/hook": "careless-hook"} {
			assert.Equal(t, 200, s.Get(path+"?ann").Status, path)
			assert.Equal(t, 401, s.Get(path+"?stranger").Status, path)
			before := len(log.String())
			if reply := s.Get(path); strict {
				assert.Equal(t, 500, reply.Status, path)
				assert.NotContains(t, reply.Body, "careless")
				assert.Regexp(t, provider+`\\" at test.yaml:\d promised the key \\"user`, log.String()[before:])
			} else {
				assert.Equal(t, 200, reply.Status, path)
			}
		}
	}
}

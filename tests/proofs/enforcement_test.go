package proofs_test

import (
	"bytes"
	"context"
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/shallot/shallot/annotations"
	"github.com/shallot/shallot/cmd/cli"
	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/pipeline"
	"github.com/shallot/shallot/tests/internal/rig"
)

const sound = `
servers: {http: {addr: "127.0.0.1:0"}}
policies: {http: [{match: /v2/*, require: auth}]}
routes:
  http:
    - {path: /v2/me, handler: profile, middleware: auth}
`

func TestEveryWayToStartEnforcesContractsAndPolicies(t *testing.T) {
	for fault, route := range map[string]string{
		`the handler needs the key "user"`: "    - {path: /new, handler: profile}",
		`requires "auth"`:                  "    - {path: /v2/new, handler: echo}",
	} {
		broken := rig.Config(t, sound+route)
		ctx, cancel := context.WithTimeout(t.Context(), rig.Patience)
		defer cancel()

		_, err := core.New(broken, container()).Handler("http")
		assert.ErrorContains(t, err, fault)
		assert.ErrorContains(t, core.New(broken, container()).Run(ctx), fault)

		var stdout, stderr bytes.Buffer
		assert.Equal(t, 1, cli.Run(ctx, core.New(broken, container()), []string{"serve"}, &stdout, &stderr))
		assert.Contains(t, stderr.String(), fault)
		assert.NotContains(t, stderr.String(), "listening")

		app := core.New(rig.Config(t, sound), container())
		server := rig.Serve(t, app)
		assert.ErrorContains(t, app.Reload(broken), fault)
		assert.Equal(t, http.StatusNoContent, server.Get("/v2/me").Status)
		assert.Equal(t, http.StatusNotFound, server.Get("/new").Status)
		assert.Equal(t, http.StatusNotFound, server.Get("/v2/new").Status)
	}
}

type orders struct{}

func (*orders) List(req *handler.Request) (handler.Response, error) { return answer(req) }

func TestPolicyHoldsHoweverARouteIsDeclared(t *testing.T) {
	for name, declare := range map[string]func(*core.App, string){
		"route": func(app *core.App, layer string) {
			app.Router("http").Get("/v2/orders", handler.Func(answer), core.Use(layer))
		},
		"group": func(app *core.App, layer string) {
			app.Router("http").Group("/{version}", core.Use(layer)).Get("/orders", handler.Func(answer))
		},
		"mounted handler": func(app *core.App, layer string) {
			app.Router("http").Mount("/", http.NotFoundHandler(), core.Use(layer))
		},
		"controller": func(app *core.App, layer string) {
			annotations.Register(app, annotations.Controller[orders](annotations.Prefix("/v2"), annotations.Middleware(layer),
				annotations.Action((*orders).List, annotations.Get("/orders"))))
		},
	} {
		t.Run(name, func(t *testing.T) {
			check := func(layer string) error {
				app := core.New(nil, container())
				app.Router("http").Enforce(core.Policy{Match: "/v2/*", Require: []string{"auth"}})
				declare(app, layer)
				_, err := app.Check()
				return err
			}
			assert.NoError(t, check("auth"))
			err := check("cors")
			assert.ErrorContains(t, err, `requires "auth"`)
			assert.Regexp(t, `^enforcement_test.go:\d+: `, err)
		})
	}
}

type declared struct {
	pipeline.MiddlewareFunc
	contract pipeline.Contract
}

func (d declared) Contract() pipeline.Contract { return d.contract }

func TestRouteCanRequireAKeyThatAValueProvides(t *testing.T) {
	key := handler.NewKey[int]("tenant")
	check := func(options ...core.Option) error {
		app := core.New(nil, nil)
		app.Router("http").Get("/", handler.Func(answer), append(options, core.Requires(key))...)
		_, err := app.Check()
		return err
	}
	assert.ErrorContains(t, check(), `GET /: the handler needs the key "tenant", but no layer provides it`)
	assert.NoError(t, check(core.UseValue(declared{pass, pipeline.Contract{Provides: pipeline.Keys{key}}})))
}

func TestOneUnguardedRouteIsFoundAmongThousands(t *testing.T) {
	var yaml strings.Builder
	yaml.WriteString("policies: {http: [{match: '/{version}/admin/*', require: auth}]}\n")
	yaml.WriteString("middlewares: {http: [{use: auth, match: '/v{n:\\d+}/admin/*'}]}\nroutes:\n  http:\n")
	for i := range 3000 {
		fmt.Fprintf(&yaml, "    - {path: '/v1/{section}/r%d/{id}', handler: echo}\n", i)
	}
	_, err := core.New(rig.Config(t, yaml.String()), container()).Check()
	require.NoError(t, err)

	_, err = core.New(rig.Config(t, yaml.String()+"    - {path: '/beta/{section}', handler: echo}"), container()).Check()
	require.ErrorContains(t, err, `it runs without "auth" on /beta/admin`)
	assert.Equal(t, 1, strings.Count(err.Error(), "requires"))
}

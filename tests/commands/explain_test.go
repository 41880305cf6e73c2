package commands_test

import (
	"net/http"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/di"
	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/pipeline"
	"github.com/shallot/shallot/tests/internal/rig"
)

// tracing has layers and hooks that sign the header X-Ran.
func tracing() *di.Container {
	c := container()
	for _, name := range []string{"a", "b", "c", "d"} {
		c.Register(name, func(req *handler.Request, next handler.Handler) (handler.Response, error) {
			req.StageAddedHeader("X-Ran", name)
			return next.Handle(req)
		})
		c.Register("hook-"+name, func(call *pipeline.HookCall) error {
			call.Request().StageAddedHeader("X-Ran", "hook-"+name)
			return nil
		})
	}
	return c
}

type explanation struct {
	Status     int
	Location   string
	Allow      []string
	Middleware []struct{ Name string }
	Hooks      map[string][]struct{ Name string }
}

func TestExplainSaysWhatTheServerDoes(t *testing.T) {
	public, err := filepath.Abs("testdata/public")
	require.NoError(t, err)
	cfg := rig.Config(t, `
servers: {http: {trailing_slash: redirect, max_body: 4, static: [{prefix: /assets, dir: '`+public+`'}]}}
middlewares:
  http:
    - a
    - {use: b, match: '/users/{id:\d+}', priority: 1}
    - {use: c, match: /files/private/*}
    - {use: d, host: "*.example.test"}
hooks:
  http:
    - {event: before_serve, use: hook-a}
    - {event: before_serve, match: /assets/docs/*, use: hook-b}
    - {event: after_serve, match: /users/7, use: hook-c}
routes:
  http:
    - {method: [GET, PUT], path: "/users/{id}", handler: echo, middleware: [c, b, a]}
    - {method: GET, path: "/users/{id}", host: api.example.test, handler: echo, without: a}
    - {method: HEAD, path: /users/me, handler: echo, middleware: d}
    - {path: /files/*, handler: echo}
`)
	app := core.New(cfg, tracing())
	server := rig.Serve(t, app)
	statuses := map[int]bool{}
	compare := func(method, host, path, body string, headers ...string) {
		args := []string{"explain", "--json", method, "http://" + host + path}
		for i := 0; i < len(headers); i += 2 {
			args = append(args, "-H", headers[i]+": "+headers[i+1])
		}
		e := decode[explanation](t, runApp(t, app, args...))
		var ran []string
		for _, steps := range [][]struct{ Name string }{e.Hooks["before_serve"], e.Middleware, e.Hooks["after_serve"]} {
			for _, step := range steps {
				ran = append(ran, step.Name)
			}
		}
		reply := server.Do(method, path, strings.NewReader(body), append(headers, "Host", host)...)
		assert.Equal(t, []any{reply.Status, reply.Header.Values("X-Ran"), reply.Header.Get("Location"), reply.Header.Get("Allow")},
			[]any{e.Status, ran, e.Location, strings.Join(e.Allow, ", ")}, args)
		statuses[e.Status] = true
	}
	for _, host := range []string{"plain.test", "API.example.test.:80"} {
		for path := range strings.FieldsSeq(`/ /users/7 /users/me /users/7/ //users/7?q=1 /users/.. /users/a%2Fb /files /files/private/x
			/files/private%2Fx /files/..%2Fx /assets/site.css /assets/docs /assets/docs/ /assets/none`) {
			for _, method := range []string{http.MethodGet, http.MethodHead, http.MethodDelete, http.MethodOptions} {
				compare(method, host, path, "")
			}
			compare(http.MethodOptions, host, path, "", "Access-Control-Request-Method", "PUT")
			compare(http.MethodPut, host, path, "12345", "Content-Length", "5")
		}
	}
	assert.Equal(t, map[int]bool{200: true, 308: true, 400: true, 404: true, 405: true, 413: true}, statuses)
}

package proofs_test

import (
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/shallot/shallot/config"
	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/pipeline"
	"github.com/shallot/shallot/tests/internal/rig"
)

// verdict returns what check says of a configuration: its error, or its warnings.
func verdict(yaml string, declare ...func(*core.App)) string {
	cfg, _ := config.Parse("test.yaml", []byte(yaml))
	app := core.New(cfg, container())
	for _, fn := range declare {
		fn(app)
	}
	warnings, err := app.Check()
	if err != nil {
		return "refused: " + err.Error()
	}
	if len(warnings) > 0 {
		return "warned: " + strings.Join(warnings, "\n")
	}
	return ""
}

// assertVerdict wants silence if want is empty, and otherwise a text that it matches.
func assertVerdict(t *testing.T, want, got string) {
	t.Helper()
	if want == "" {
		assert.Empty(t, got)
	} else {
		assert.Regexp(t, "(?s)"+want, got)
	}
}

func TestPoliciesByMethod(t *testing.T) {
	const (
		get    = "{method: GET, path: /a, handler: echo}, "
		remove = "{method: DELETE, path: /a, handler: echo}, "
		guard  = "{method: DELETE, path: /a, handler: echo, middleware: [auth]}, "
		all    = "{path: /a, handler: echo}, "
	)
	for name, c := range map[string]struct{ routes, policy, layers, want string }{
		"reads stay open":            {get + guard, "methods: [DELETE]", "", ""},
		"an open write":              {get + remove, "methods: [DELETE]", "", `refused.*DELETE /a: the policy for DELETE /\*.*list DELETE /a under`},
		"one method is exempt":       {get + guard, "except: [GET /a]", "", ""},
		"the other method is not":    {get + remove, "except: [GET /a]", "", "refused.*list DELETE /a under"},
		"a bare pattern exempts all": {get + remove, "except: [/a]", "", ""},
		"any counts under each":      {all + guard, "methods: [DELETE, PUT]", "", "refused.*ANY /a.*list PUT /a and DELETE /a under"},
		"any with each exempt":       {all, "methods: [DELETE, PUT], except: [PUT /a, delete /a]", "", ""},
		"any with one exempt":        {all, "except: [GET /a]", "", "refused.*list /a under"},
		"GET covers a HEAD route":    {"{method: HEAD, path: /a, handler: echo}", "methods: [GET]", "", "refused.*list HEAD /a under"},
		"HEAD covers a GET route":    {get, "methods: [HEAD]", "", "refused.*list HEAD /a under"},
		"a layer by method meets it": {all, "methods: [POST]", "{use: auth, methods: [POST, PUT]}", ""},
		"a layer lacks a method":     {all, "methods: [POST, PUT]", "{use: auth, methods: [POST]}", `refused.*without "auth" on PUT /a`},
		"two layers add up":          {all, "methods: [POST, PUT]", "{use: auth, methods: POST}, {use: auth, methods: PUT}", ""},
		"no route has the method":    {get + guard, "except: [POST /a]", "", "refused.*no route POST /a, only GET /a and DELETE /a"},
		"a needless exception":       {get + guard, "methods: [DELETE], except: [GET /a]", "", "warned.*doesn't cover GET /a"},
		"a misspelled method":        {guard, "methods: [DELETE, PSOT]", "", `warned.*did you mean "POST"`},
		"no route for its methods":   {get, "methods: [POST]", "", "warned.*guards no route"},
		"an empty list":              {guard, "methods: []", "", "refused.*methods has no value"},
	} {
		t.Run(name, func(t *testing.T) {
			assertVerdict(t, c.want, verdict("routes: {http: ["+c.routes+"]}\nmiddlewares: {http: ["+c.layers+"]}\n"+
				"policies: {http: [{match: /*, require: auth, "+c.policy+"}]}"))
		})
	}
}

func TestKeysAreProvenByMethod(t *testing.T) {
	const layers = "middlewares: {http: [{use: auth, methods: [POST]}]}\n"
	assertVerdict(t, "", verdict(layers+"routes: {http: [{method: POST, path: /a, handler: profile}]}"))
	assertVerdict(t, `refused.*runs only on POST /\*.*doesn't run on GET /a`, verdict(layers+"routes: {http: [{method: [POST, GET], path: /a, handler: profile}]}"))
}

func TestLayersAndHooksRunOnlyForTheirMethods(t *testing.T) {
	c := container()
	mark := func(name string) core.Option {
		return core.UseFunc(func(req *handler.Request, next handler.Handler) (handler.Response, error) {
			req.StageHeader("X-"+name, "ran")
			return next.Handle(req)
		}, core.Named(name))
	}
	c.Register("hook", func(call *pipeline.HookCall) error {
		call.Request().StageHeader("X-Hook", "ran")
		return nil
	})
	app := core.New(rig.Config(t, "hooks: {http: [{event: before_serve, use: hook, methods: [PUT]}]}"), c)
	r := app.Router("http")
	r.UseAt("POST,PUT /*", mark("Write"))
	r.UseAt("GET /*", mark("Read"))
	r.UseAt("OPTIONS /*", mark("Options"))
	r.Handle("ANY", "/any", handler.Func(answer))
	r.Handle("GET,PUT", "/some", handler.Func(answer))
	s := rig.Serve(t, app)

	for _, c := range []struct {
		request, asks, ran string
		status             int
	}{
		{"POST /any", "", "Write", 204},
		{"post /any", "", "Write", 204},
		{"PUT /any", "", "Hook Write", 204},
		{"HEAD /any", "", "Read", 204},
		{"DELETE /any", "", "", 204},
		{"GET /some", "", "Read", 204},
		{"PUT /some", "", "Hook Write", 204},
		{"POST /some", "", "Write", 405},
		{"DELETE /some", "", "", 405},
		{"PUT /nowhere", "", "Hook Write", 404},
		{"OPTIONS /some", "PUT", "Hook Write Options", 405},
		{"OPTIONS /some", "POST", "Options", 405},
		{"OPTIONS /any", "PUT", "Options", 204},
	} {
		method, path, _ := strings.Cut(c.request, " ")
		reply := s.Do(method, path, http.NoBody, "Access-Control-Request-Method", c.asks)
		var ran []string
		for _, name := range []string{"Hook", "Write", "Read", "Options"} {
			if reply.Header.Get("X-"+name) != "" {
				ran = append(ran, name)
			}
		}
		require.Equal(t, c.status, reply.Status, c.request)
		assert.Equal(t, c.ran, strings.Join(ran, " "), "%s %s", c.request, c.asks)
	}
}

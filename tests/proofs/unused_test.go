package proofs_test

import (
	"context"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/shallot/shallot/annotations"
	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/handler/bind"
	"github.com/shallot/shallot/pipeline"
	"github.com/shallot/shallot/tests/internal/rig"
)

func TestYAMLThatHasNoEffectIsWarnedOf(t *testing.T) {
	routes := func(list string) string { return "routes: {http: [" + list + "]}\n" }
	path := func(text string) string { return routes("{path: '" + text + "', handler: echo}") }
	admin := routes("{path: /admin/users, handler: echo, host: api.example.com}")
	layer := func(entry string) string { return admin + "middlewares: {http: [{" + entry + "}]}" }
	for yaml, want := range map[string]string{
		path("/x@example.com"):      "warned: test.yaml:1.*host: example.com",
		path("/{id}@*.example.com"): `refused.*host: \*.example.com`,
		path("/@localhost:8080"):    "warned.*host: localhost",
		path("POST:/x"):             "refused.*give the method POST apart",
		path("/users/<int:id>"):     `warned.*write \{id\}`,
		path("/a,/b"):               "warned.*an entry for each",
		path("/a "):                 "warned.*the space at its end",
		path("/users/@me"):          "",
		path("/@{user}"):            "",
		path("/logo@2x.png"):        "",
		path("/react@18.2.0"):       "",
		path("/x%40example.com"):    "",
		path("/{p:a|/b}"):           "",
		layer("use: auth, match: /admin/users@api.example.com"): "warned.*host: api.example.com",

		layer("use: etag, match: /admin"):                                  `warned.*write /admin/\*`,
		layer("use: etag, match: /admni/*"):                                "warned.*did you mean /admin",
		layer("use: etag, match: /admin/users/"):                           "warned.*no route",
		layer("use: etag, match: /admin/*, host: api.exmaple.com"):         "warned.*did you mean api.example.com",
		layer("use: auth, match: /billing/*"):                              "warned.*where there is no route",
		layer("use: etag, match: /billing/*"):                              "",
		layer("use: auth, match: /admin/*, methods: [POST]"):               "",
		path("/v2/a") + "middlewares: {http: [{use: etag, match: /v1/*}]}": "",

		routes("{path: /a, handler: echo, without: auth}"):                                                                                          "warned.*removes nothing: no outer level",
		routes("{without: auth, routes: [{path: /a, handler: echo, middleware: auth}]}"):                                                            "warned.*only on outer levels",
		routes("{middleware: gate, routes: [{path: /a, handler: echo, without: auth}]}") + "dependencies: {gate: auth}":                             `warned.*goes by "gate"`,
		routes("{path: /a, handler: echo, without: cors}") + "hooks: {http: [{event: before_serve, use: cors}]}":                                    "warned.*that is a hook",
		routes("{without: auth, routes: [{path: /a, handler: echo}, {path: /b, handler: echo}]}") + "middlewares: {http: [{use: auth, match: /b}]}": "",

		routes("{path: /a, handler: echo, meta: {dperecated: true}}"):         `warned.*did you mean "deprecated"`,
		routes("{path: /a, handler: echo, meta: {tag: a, deprecated_at: b}}"): "",

		routes("{prefix: /a, middleware: auth}, {path: /a/b, handler: echo}"):                                                "warned.*group has no routes",
		routes("{path: /a, handler: echo, max_body: 0}"):                                                                     "warned.*max_body of 0",
		routes(`{path: '/{a:\d+}', handler: echo}, {path: '/{b:[0-9]{4}}', handler: echo}`):                                  "warned.*is never reached",
		routes(`{path: '/{b:[0-9]{4}}', handler: echo}, {path: '/{a:\d+}', handler: echo}`):                                  "",
		routes("{path: /a, handler: echo, middleware: auth}") + "policies: {http: [{match: /*, require: auth, except: /a}]}": "warned.*except removes no layer",

		path("/") + "servers: {http: {http2: true}}":            "warned.*write h2c: true",
		path("/") + "servers: {http: {http2: true, h2c: true}}": "",
		path("/") + "servers: {http: {http2: false}}":           "",
	} {
		t.Run("", func(t *testing.T) {
			t.Log(yaml)
			assertVerdict(t, want, verdict(yaml))
		})
	}
}

type (
	// passer is a layer with no contract, and the others get theirs wrong.
	passer    struct{}
	byPointer struct{ passer }
	misnamed  struct{ passer }
	declaring struct {
		passer
		contract pipeline.Contract
	}
	ambiguous struct {
		declaring  //nolint:unused // Its Contract is promoted.
		*byPointer //nolint:unused // So is this one's, which makes both ambiguous.
		passer
	}
	needyHook    struct{ contract pipeline.Contract }
	needyFailure struct{}
	shelf        struct{}
)

var needsUser = pipeline.Contract{Requires: pipeline.Keys{handler.NewKey[string]("user")}}

func (passer) Process(req *handler.Request, next handler.Handler) (handler.Response, error) {
	return next.Handle(req)
}
func (*byPointer) Contract() pipeline.Contract   { return needsUser }
func (misnamed) Contracts() pipeline.Contract    { return needsUser }
func (d declaring) Contract() pipeline.Contract  { return d.contract }
func (h needyHook) Contract() pipeline.Contract  { return h.contract }
func (needyHook) Hook(*pipeline.HookCall) error  { return nil }
func (needyFailure) Contract() pipeline.Contract { return needsUser }
func (needyFailure) HandleError(_ *handler.Request, err error) (handler.Response, error) {
	return handler.Response{}, err
}
func (*shelf) Show(req *handler.Request) (handler.Response, error) { return answer(req) }

func TestGoThatHasNoEffectIsWarnedOf(t *testing.T) {
	get := func(options ...core.Option) func(*core.App) {
		return func(app *core.App) { app.Router("http").Get("/b", handler.Func(answer), options...) }
	}
	for want, declare := range map[string]func(*core.App){
		`Host\("b.test"\) replaces Host\("a.test"\)`: get(core.Host("a.test"), core.Host("b.test")),
		"With is given twice":                        get(core.Use("timeout", core.With(map[string]any{}), core.With(map[string]any{}))),
		"Requires has no key":                        get(core.Requires()),
		"so give a pointer":                          get(core.UseValue(byPointer{})),
		"the method Contracts must be":               get(core.UseValue(misnamed{})),
		"doesn't inherit the method":                 get(core.UseValue(ambiguous{})),
		`names "atuh".*did you mean "auth"`:          get(core.UseValue(declaring{contract: pipeline.Contract{After: []string{"atuh", "absent"}}})),
		"this Host binds nothing":                    func(app *core.App) { app.Router("http").Use(core.Host("a.test")) },
		"group has no routes":                        func(app *core.App) { app.Router("http").Group("/a", core.Use("auth")) },
		"error handler here.*Requires":               func(app *core.App) { app.Router("http").OnError(needyFailure{}) },
		`wants "auth" before .*that hook runs first`: func(app *core.App) {
			get(core.Use("auth"))(app)
			app.Router("http").Hook("/*", pipeline.BeforeServe, needyHook{pipeline.Contract{After: []string{"auth"}}})
		},
		"no route leads to shelf.Show": func(app *core.App) {
			annotations.Register(app, annotations.Controller[shelf](annotations.Action((*shelf).Show, annotations.Middleware("auth"))))
			app.Router("http").Get("/b", handler.Func(func(req *handler.Request) (handler.Response, error) { return new(shelf).Show(req) }))
		},
	} {
		assertVerdict(t, "^warned: [^\n]*unused_test.go:\\d+: [^\n]*"+want, verdict(quiet, declare))
	}
}

func TestAContractThatDependsOnFieldsIsToldOfWhenBuilt(t *testing.T) {
	for _, strict := range []bool{false, true} {
		c := container()
		log := rig.NewLog(c)
		c.Register("hidden", func() declaring { return declaring{contract: needsUser} })
		app := core.New(rig.Config(t, quiet+"middlewares: {http: [hidden]}"), c)
		if strict {
			app.Strict()
			_, err := app.Handler("http")
			assert.ErrorContains(t, err, `"hidden" needs the key "user", which nothing checked`)
		} else {
			assert.Equal(t, 200, rig.Serve(t, app).Get("/a").Status)
			assert.Contains(t, log.String(), "which nothing checked")
		}
	}
}

type tagged[In any] struct{}

func (*tagged[In]) Act(context.Context, *In) (string, error) { return "", nil }

func TestTagsOfBindMetaAreMetadata(t *testing.T) {
	type permitted struct {
		bind.Meta `path:"/a" method:"post" name:"add" status:"201" permission:"a:add" summary:"Add \"one\""`
	}
	app := core.New(nil, container())
	app.Router("http").Group("/v1", core.Use("permit"), core.Meta("permission", "none")).Bind(new(tagged[permitted]))
	app.Router("http").Put("/b", bind.Handler(new(tagged[permitted]).Act), core.Name("put"))
	app.Strict()
	routes, err := app.Routes()
	require.NoError(t, err)
	for i, name := range []string{"add", "put"} {
		assert.Equal(t, name, routes[i].Name)
		assert.Equal(t, map[string]string{"permission": "a:add", "summary": `Add "one"`}, routes[i].Meta)
	}

	type (
		methods struct {
			bind.Meta `path:"/b" methods:"get"`
		}
		domain struct {
			bind.Meta `path:"/b" domain:"a.test"`
		}
		nearName struct {
			bind.Meta `path:"/b" nmae:"b"`
		}
	)
	for want, controller := range map[string]any{
		`refused.*did you mean "method"`: new(tagged[methods]),
		"warned.*use core.Host":          new(tagged[domain]),
		`warned.*did you mean "name"`:    new(tagged[nearName]),
	} {
		assertVerdict(t, want, verdict("", func(app *core.App) { app.Router("http").Bind(controller) }))
	}
}

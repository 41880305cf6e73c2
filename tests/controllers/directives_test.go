package controllers_test

import (
	"os"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/core/shallottest"
	"github.com/shallot/shallot/di"
	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/handler/bind"
	"github.com/shallot/shallot/internal/inside"
	"github.com/shallot/shallot/pipeline"
	"github.com/shallot/shallot/tests/controllers/base"
	"github.com/shallot/shallot/tests/controllers/shop"
)

func newShop(t *testing.T, yaml string) *core.App {
	t.Helper()
	app := newApp(t, newContainer(), yaml)
	shop.RegisterAnnotations(app)
	return app
}

func TestHyperfsAnnotationExamplesKeepTheirOrder(t *testing.T) {
	client := shallottest.App(t, newShop(t, "middlewares: {http: [global]}"))
	for path, want := range map[string]string{
		"/single/index":         "global a",
		"/several/index":        "global a b",
		"/method_level/index":   "global a b",
		"/method_level/showAll": "global a",
		"/priority/index":       "d b c global a",
	} {
		res := client.Get(path)
		assert.Equal(t, 200, res.Status, path)
		assert.Equal(t, want, trace(res), path)
	}
}

func TestAnAutoControllerRoutesItsActionsByName(t *testing.T) {
	client := shallottest.App(t, newShop(t, ""))
	assert.Equal(t, "Hello Shallot.", client.Get("/single").Body)
	for request, want := range map[string]int{
		"POST /method_level/showAll": 200, "HEAD /method_level/showAll": 200, "PUT /method_level/showAll": 405,
		"GET /method_level/ShowAll": 404, "GET /method_level/describe": 404,
		"DELETE /method_level/everything": 204, "GET /method_level/reset": 404,
	} {
		method, path, _ := strings.Cut(request, " ")
		assert.Equal(t, want, client.Send(method, path, "").Status, request)
	}
}

func TestEveryMappingIsUnderThePrefix(t *testing.T) {
	client := shallottest.App(t, newShop(t, ""))
	for _, method := range []string{"GET", "PUT", "PATCH", "DELETE", "HEAD", "OPTIONS", "PURGE"} {
		assert.Equal(t, method, client.Send(method, "/users/method", "").Header.Get("Method"))
	}
	assert.Equal(t, 405, client.Send("POST", "/users/method", "").Status)
	assert.Equal(t, "real 7", client.Get("/users/7").Body)
	for _, path := range []string{"/7", "/users/seven", "/users/export"} {
		assert.Equal(t, 404, client.Get(path).Status, path)
	}
}

func TestWithoutRemovesALayerFromOneMethodOnly(t *testing.T) {
	client := shallottest.App(t, newShop(t, ""))
	login := client.Send("POST", "/users/login", `{"name": "you"}`)
	assert.Equal(t, "hello, you", login.Body)
	assert.Equal(t, "audit", trace(login))
	assert.Equal(t, "b auth a", trace(client.Get("/users/7")))
	assert.Equal(t, "audit auth first", trace(client.Get("/users/method")))
}

func TestAnnotationsApplyOnEveryRouteToAMethod(t *testing.T) {
	app := newShop(t, `
routes:
  http:
    - {path: "/yaml/{id}", handler: UserController.Show, middleware: [c]}
    - {path: /yaml/export, handler: UserController.Export}
    - {path: /yaml/count, handler: UserController.Count}`)
	users := shop.NewUserController(&shop.Store{Name: "own"})
	app.Router("http").Get("/go/{id}", handler.Func(users.Show))
	app.Router("http").Get("/go/count", bind.Handler(users.Count))
	app.Router("http").Get("/go/ping", handler.Func(base.Staff{}.Ping))
	app.Router("http").Group("/bound").Bind(users)
	client := shallottest.App(t, app)

	for path, want := range map[string]string{
		"/yaml/7": "b c auth a: real 7", "/yaml/export": "audit auth second: export", "/yaml/count": "audit auth: 2",
		"/go/7": "b auth a: own 7", "/go/count": "audit auth: 2", "/go/ping": "auth audit a: pong",
	} {
		res := client.Get(path)
		assert.Equal(t, want, trace(res)+": "+res.Body, path)
	}
	res := client.Send("PUT", "/bound/session", `{"name": "you"}`)
	assert.Equal(t, "audit: hello, you", trace(res)+": "+res.Body)
	assert.Equal(t, "audit auth first", trace(client.Get("/users/method")), "the options of one route reached another")
}

func TestAnEmbeddedControllersMiddlewareRunsFirst(t *testing.T) {
	app := newShop(t, "")
	public, admin := shallottest.App(t, app), shallottest.Server(t, app, "admin")

	res := public.Get("/partner/7")
	assert.Equal(t, "b auth c a: real 7", trace(res)+": "+res.Body)
	res = admin.Get("/stock/ping")
	assert.Equal(t, "auth audit b c a: pong", trace(res)+": "+res.Body)
	res = admin.Get("/stock")
	assert.Equal(t, `auth audit b c: ["ink"]`, trace(res)+": "+res.Body)
	assert.Equal(t, 404, public.Get("/stock").Status)
}

func TestRegisteringTheEmbeddedPackageTooChangesNothing(t *testing.T) {
	app := newShop(t, "")
	base.RegisterAnnotations(app)
	assert.Equal(t, "auth audit b c a", trace(shallottest.Server(t, app, "admin").Get("/stock/ping")))
	assert.Equal(t, 404, shallottest.App(t, app).Get("/staff/ping").Status, "an abstract controller has routes")
}

func TestTheContainerDecidesWhatAControllerGets(t *testing.T) {
	for want, prepare := range map[string]func(*di.Container){
		"fake 7":     func(c *di.Container) { di.ReplaceType(c, &shop.Store{Name: "fake"}) },
		"provided 7": func(c *di.Container) { c.Provide(shop.NewUserController(&shop.Store{Name: "provided"})) },
	} {
		c := newContainer()
		prepare(c)
		app := newApp(t, c, "")
		shop.RegisterAnnotations(app)
		assert.Equal(t, want, shallottest.App(t, app).Get("/users/7").Body)
	}
}

func TestThePlanPointsAtEachDirective(t *testing.T) {
	plan, err := inside.Of(newShop(t, "")).Plan(nil)
	require.NoError(t, err)
	lineAt := func(file string, line int) string {
		text, err := os.ReadFile("../../" + file)
		require.NoError(t, err)
		return strings.Split(string(text), "\n")[line-1]
	}
	layers := 0
	for _, server := range plan.Servers {
		for _, route := range server.Routes {
			assert.Regexp(t, `^//shallot:(get|post|put|patch|delete|head|options|route) |^func `, lineAt(route.At.File, route.At.Line))
			for _, layer := range route.Layers {
				assert.Regexp(t, `^//shallot:middlewares? (.* )?`+layer.Name+`\b`, lineAt(layer.At.File, layer.At.Line))
				layers++
			}
			for _, dropped := range route.Dropped {
				assert.Equal(t, "//shallot:without "+dropped.Name, lineAt(dropped.By.File, dropped.By.Line))
			}
		}
	}
	assert.Greater(t, layers, 20)
}

func TestAMistakeAtStartUpNamesTheDirective(t *testing.T) {
	c := di.New()
	c.Register("label", func(struct {
		Other string `yaml:"other"`
	}) pipeline.MiddlewareInterface {
		return nil
	})
	app := newApp(t, c, "")
	shop.RegisterAnnotations(app)
	_, err := app.Check()
	require.Error(t, err)
	assert.Regexp(t, `tests/controllers/base/base.go:\d+: unknown middleware "auth"`, err.Error())
	assert.Regexp(t, `tests/controllers/shop/users.go:\d+: unknown key "text"`, err.Error())
	assert.NotContains(t, err.Error(), "shallot_gen.go")
}

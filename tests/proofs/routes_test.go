package proofs_test

import (
	"errors"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/tests/internal/rig"
)

func TestRoutesAreGivenAsPlannedWithoutBuilding(t *testing.T) {
	c := container()
	c.Register("unbuilt", func() handler.Func { panic("a constructor ran") })
	app := core.New(rig.Config(t, `
middlewares: {http: [request-id]}
routes:
  http:
    - prefix: /v1
      host: api.example.com
      meta: {team: shop}
      routes: [{method: [GET, PUT], path: "/books/{id}", handler: unbuilt, name: book, middleware: [auth], meta: {permission: read}}]
`), c)
	app.Router("http").Handle("ANY", "/", handler.Func(answer), core.Name("home"))
	routes, err := app.Routes()
	require.NoError(t, err)
	assert.EqualExportedValues(t, core.Routes{
		{Server: "http", Host: "api.example.com", Methods: []string{"GET", "PUT"}, Pattern: "/v1/books/{id}", Name: "book",
			Meta: map[string]string{"team": "shop", "permission": "read"}, Layers: []string{"request-id", "auth"}},
		{Server: "http", Pattern: "/", Name: "home", Layers: []string{"request-id"}},
	}, routes)

	app.Router("http").Get("/x", core.Ref("none"))
	_, err = app.Routes()
	assert.ErrorContains(t, err, `unknown handler "none"`)
}

func TestAURLLeadsBackToItsRoute(t *testing.T) {
	for _, c := range []struct {
		pattern string
		params  []string
		want    string // or, with no slash, part of the error
	}{
		{"/", nil, "/"},
		{"/b ücher/:id", []string{"id", "a/b?c#d%e f"}, "/b%20%C3%BCcher/a%2Fb%3Fc%23d%25e%20f"},
		{`/v{n:\d+}/{page}.html`, []string{"page", "x y", "n", "2"}, "/v2/x%20y.html"},
		{"/files/*", []string{"*", "a b/c"}, "/files/a%20b/c"},
		{"/files/{rest...}", []string{"rest", ""}, "/files/"},
		{"/{path:.+}/edit", []string{"path", "a/b"}, "/a/b/edit"},
		{"/archive[/{year}[/{month}]]", nil, "/archive"},
		{"/archive[/{year}[/{month}]]", []string{"year", "2024"}, "/archive/2024"},
		{"/archive[/{year}[/{month}]]", []string{"month", "5"}, `needs the parameter "year"`},
		{"/{id}", []string{"di", "1"}, `has no parameter "di"`},
		{"/{id}", []string{"id"}, "exactly one value"},
		{"/{id}", []string{"id", ""}, "no path"},
		{"/a/{id}", []string{"id", ".."}, "no path"},
		{`/{id:\d+}`, []string{"id", "x"}, "no path"},
		{"/*rest", []string{"rest", "/evil.example"}, "no path"},
		{"/{a}-{b}", []string{"a", "x", "b", "y-z"}, "no path"},
	} {
		app := core.New(nil, nil)
		app.Router("http").Get(c.pattern, handler.Func(func(req *handler.Request) (handler.Response, error) {
			for i := 0; i < len(c.params); i += 2 {
				assert.Equal(t, c.params[i+1], req.Param(c.params[i]))
			}
			return answer(req)
		}), core.Name("it"))
		routes, err := app.Routes()
		require.NoError(t, err)
		url, err := routes.URL("it", c.params...)
		if c.want[0] != '/' {
			assert.ErrorContains(t, err, c.want, c.pattern)
			continue
		}
		require.NoError(t, err, c.pattern)
		assert.Equal(t, c.want, url)
		assert.Equal(t, 204, rig.Serve(t, app).Get(url).Status, url)
		_, err = routes.URL("its")
		assert.ErrorContains(t, err, `did you mean "it"`)
	}
}

func TestAConstructorGetsTheRoutesOfItsOwnPlan(t *testing.T) {
	c, built := container(), 0
	c.Register("link", func(routes core.Routes) (handler.Func, error) {
		built++
		url, err := routes.URL("target")
		if url == "/bad" {
			err = errors.New("a bad target")
		}
		return func(*handler.Request) (handler.Response, error) { return handler.Text(200, url), nil }, err
	})
	at := func(path string) string {
		return "routes: {http: [{path: /link, handler: link}, {path: " + path + ", handler: echo, name: target}]}"
	}
	app := core.New(rig.Config(t, at("/old")), c)
	s := rig.Serve(t, app)
	assert.Equal(t, "/old", s.Get("/link").Body)

	require.ErrorContains(t, app.Reload(rig.Config(t, at("/bad"))), "a bad target")
	require.NoError(t, app.Reload(rig.Config(t, "\n"+at("/old"))))
	assert.Equal(t, 2, built, "the same routes keep the instance")

	require.NoError(t, app.Reload(rig.Config(t, at("/new"))))
	assert.Equal(t, "/new", s.Get("/link").Body)
}

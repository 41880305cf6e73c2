package pipeline_test

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/pipeline"
)

func describe(req *handler.Request) (handler.Response, error) {
	return handler.Text(200, fmt.Sprint(req.Route().Pattern(), " ", req.Params())), nil
}

func TestTheMostSpecificRouteWins(t *testing.T) {
	s := newService(t, "")
	for _, pattern := range []string{
		"/a/:b/c", "/a/c/d", "/:e/c/f", "/files/*rest", "/files/{name}", `/files/{id:\d+}`, "/files/readme", "/docs", "/docs/*",
		"/go/{rest...}", "/repo/{path:.+}", "/repo/{path:.+}/raw", "/{page}.java", `/t/{a:\w+}`, `/t/{b:\d+}`, "/caf%C3%A9",
		"/many/:a/:b/:c/:d/:e/:f/:g",
	} {
		s.Get(pattern, handler.Func(describe))
	}
	server := s.serve(t)
	for path, want := range map[string]string{
		"/a/c/f":              "/:e/c/f map[e:a]",
		"/files/readme":       "/files/readme map[]",
		"/files/7":            `/files/{id:\d+} map[id:7]`,
		"/files/x":            "/files/{name} map[name:x]",
		"/files/x/y/":         "/files/*rest map[rest:x/y/]",
		"/files":              "/files/*rest map[rest:]",
		"/files/":             "/files/*rest map[rest:]",
		"/docs":               "/docs map[]",
		"/docs/a":             "/docs/* map[*:a]",
		"/go/a/b":             "/go/{rest...} map[rest:a/b]",
		"/repo/a/b/raw":       "/repo/{path:.+}/raw map[path:a/b]",
		"/repo/raw":           "/repo/{path:.+} map[path:raw]",
		"/a.b.java":           "/{page}.java map[page:a.b]",
		"/t/7":                `/t/{a:\w+} map[a:7]`,
		"/café":               "/caf%C3%A9 map[]",
		"/many/1/2/3/4/5/6/7": "/many/:a/:b/:c/:d/:e/:f/:g map[a:1 b:2 c:3 d:4 e:5 f:6 g:7]",
	} {
		assert.Equal(t, want, server.Get(path).Body, path)
	}
	for _, path := range []string{"/filesx", "/FILES/x", "/a/c/d/"} {
		assert.Equal(t, 404, server.Get(path).Status, path)
	}
	long := strings.Repeat("x", 70_000)
	assert.Equal(t, "/a/:b/c map[b:"+long+"]", server.Get("/a/"+long+"/c").Body)
}

func TestAParameterIsDecodedOnce(t *testing.T) {
	s := newService(t, "")
	s.Get("/{key}", handler.Func(func(req *handler.Request) (handler.Response, error) { return handler.Text(200, req.Param("key")), nil }))
	server := s.serve(t)
	for path, want := range map[string]string{"/a%2Fb": "a/b", "/a%252Fb": "a%2Fb", "/a+b": "a+b", "/%61%20": "a ", "/%2F%25": "/%"} {
		assert.Equal(t, want, server.Get(path).Body, path)
	}
}

func TestHeadRunsTheGetRouteAndItsChain(t *testing.T) {
	s := newService(t, "")
	auth := core.UseFunc(func(req *handler.Request, next handler.Handler) (handler.Response, error) {
		if req.HTTP().Header.Get("Authorization") == "" {
			return handler.Text(401, "sign in"), nil
		}
		return next.Handle(req)
	})
	s.Get("/small", text("hello"), core.Use("a"), auth)
	s.Get("/large", text(strings.Repeat("x", 100_000)), core.Use("a"), auth)
	server := s.serve(t)
	for _, path := range []string{"/small", "/large"} {
		for _, token := range []string{"", "token"} {
			get, head := server.Get(path, "Authorization", token), server.Do("HEAD", path, nil, "Authorization", token)
			get.Header.Del("Date")
			head.Header.Del("Date")
			assert.Equal(t, get.Status, head.Status)
			assert.Equal(t, get.Header, head.Header)
			assert.Equal(t, fmt.Sprint(len(get.Body)), head.Header.Get("Content-Length"))
			assert.Empty(t, head.Body)
			assert.Equal(t, "a a", s.ran())
		}
	}
}

func TestAWrongMethodGets405WithAllow(t *testing.T) {
	s := newService(t, "middlewares: {http: [a]}")
	group := s.Group("/g", core.Use("g"))
	group.Get("/{id}", text("get"))
	group.Delete("/7", text("delete"), core.Use("r"))
	server := s.serve(t)

	reply := server.Do("POST", "/g/7", nil)
	assert.Equal(t, 405, reply.Status)
	assert.Equal(t, "DELETE, GET, HEAD", reply.Header.Get("Allow"))
	assert.Equal(t, "a", s.ran())

	preflight := server.Do("OPTIONS", "/g/7", nil, "Origin", "https://a.test", "Access-Control-Request-Method", "DELETE")
	assert.Equal(t, 405, preflight.Status)
	assert.Equal(t, "a g r", s.ran(), "a preflight runs the chain of the route that it asks about")
}

func TestAMethodsOwnRouteWinsOverAnyMethod(t *testing.T) {
	s := newService(t, "")
	s.Handle("ANY", "/x", text("any"))
	s.Get("/x", handler.Func(func(*handler.Request) (handler.Response, error) { return handler.Text(201, "get"), nil }))
	s.Post("/{p}", text("post"))
	server := s.serve(t)
	assert.Equal(t, "get", server.Get("/x").Body)
	assert.Equal(t, 201, server.Do("HEAD", "/x", nil).Status)
	assert.Equal(t, "any", server.Do("POST", "/x", nil).Body)
	assert.Equal(t, "any", server.Do("PURGE", "/x", nil).Body)
}

func TestRedirectsStayOnTheOriginAndCarryCORSHeaders(t *testing.T) {
	s := newService(t, "servers: {http: {trailing_slash: redirect}}\nmiddlewares: {http: [cors]}")
	s.Get("/{name}", text(""))
	s.Get("/dir/x/", text(""))
	server := s.serve(t)
	for path, want := range map[string]string{
		"//evil.test":       "/evil.test",
		"///evil.test/..//": "/",
		"/./%5Cevil.test":   "/%5Cevil.test",
		"/%5Cevil.test/":    "/%5Cevil.test",
		"/%2Fevil.test/":    "/%2Fevil.test",
		"/%09/../%09x":      "/%09x",
		"/a/%2e%2e/b?q=1":   "/b?q=1",
		"/dir/x":            "/dir/x/",
	} {
		reply := server.Get(path, "Origin", "https://app.test")
		assert.Equal(t, http.StatusPermanentRedirect, reply.Status, path)
		assert.Equal(t, want, reply.Header.Get("Location"), path)
		assert.Equal(t, "*", reply.Header.Get("Access-Control-Allow-Origin"), path)
	}
}

func TestAGlobalLayerReadsTheRouteBeforeNext(t *testing.T) {
	s := newService(t, `
middlewares: {http: [look]}
routes:
  http:
    prefix: /{lang}
    meta: {team: shop, level: group}
    routes: {method: get, path: "/books/{id}", handler: echo, meta: {level: route}}`)
	s.container.Register("look", pipeline.Before(func(req *handler.Request) (*handler.Request, error) {
		r := req.Route()
		s.note(fmt.Sprintf("%s %v [%s] [%s] [%s] [%s]", r.Server(), r.Matched(), r.Pattern(), req.Param("id"), r.Meta("team"), r.Meta("level")))
		return nil, nil
	}))
	server := s.serve(t)
	server.Get("/en/books/7")
	assert.Equal(t, "http true [/{lang}/books/{id}] [7] [shop] [route]", s.ran())
	assert.Equal(t, 404, server.Get("/nope").Status)
	assert.Equal(t, "http false [] [] [] []", s.ran())
}

func TestAnEncodedSlashCannotSlipPastAnotherRoutesLayers(t *testing.T) {
	s := newService(t, "middlewares: {http: [g]}")
	s.Get("/*", handler.Func(describe))
	s.Get("/admin/*", handler.Func(describe), core.Use("a"))
	s.Get("/open/*", handler.Func(describe))
	server := s.serve(t)
	for _, path := range []string{"/admin%2Fusers", "/%2Fadmin/users", "/open/..%2Fadmin/users"} {
		assert.Equal(t, 400, server.Get(path).Status, path)
	}
	assert.Equal(t, "/* map[*:open/a]", server.Get("/open%2Fa").Body)
	assert.Equal(t, "/admin/* map[*:a/b]", server.Get("/admin/a%2Fb").Body)
}

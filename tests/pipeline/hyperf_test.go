package pipeline_test

import (
	"context"
	"errors"
	"net/http"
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

// Each test here is the counterpart of an example on Hyperf's middleware page.

func TestLayersNestLikeAnOnion(t *testing.T) {
	s := newService(t, "")
	around := func(name string) core.Option {
		return core.UseFunc(func(req *handler.Request, next handler.Handler) (handler.Response, error) {
			s.note(name)
			defer s.note(name)
			return next.Handle(req)
		})
	}
	s.Get("/", text("ok"), around("1"), around("2"), core.Use("c"))
	s.serve(t).Get("/")
	assert.Equal(t, "1 2 c 2 1", s.ran())
}

func TestEachServerHasItsOwnGlobalList(t *testing.T) {
	s := newService(t, `
servers: {http: , admin: {addr: "127.0.0.1:0"}}
middlewares: {http: [b, a], admin: [c]}`)
	s.Get("/", text("public"))
	s.app.Router("admin").Get("/", text("admin"))
	assert.Equal(t, "public", s.serve(t).Get("/").Body)
	assert.Equal(t, "b a", s.ran())

	admin, err := s.app.Handler("admin")
	require.NoError(t, err)
	assert.Equal(t, "admin", rig.ServeHandler(t, admin).Get("/").Body)
	assert.Equal(t, "c", s.ran())
}

func TestEveryVerbAndGroupTakesMiddleware(t *testing.T) {
	s := newService(t, "")
	verbs := map[string]func(string, handler.Handler, ...core.Option){
		"GET": s.Get, "POST": s.Post, "PUT": s.Put, "PATCH": s.Patch, "DELETE": s.Delete, "HEAD": s.Head, "OPTIONS": s.Options,
	}
	for method, add := range verbs {
		add("/", text(""), core.UseFunc(s.layer(method)))
	}
	s.Handle("get, POST,purge", "/index", text(""), core.Use("m"))
	s.Group("/v2", core.Use("g")).Get("/index", text(""))

	server := s.serve(t)
	for method := range verbs {
		server.Do(method, "/", nil)
		assert.Equal(t, method, s.ran())
	}
	for _, method := range []string{"GET", "POST", "PURGE", "PUT"} {
		server.Do(method, "/index", nil)
	}
	server.Get("/v2/index")
	assert.Equal(t, "m m m g", s.ran())
}

func TestPrioritiesReorderAcrossLevels(t *testing.T) {
	s := newService(t, "middlewares: {http: [a, b: 3, z: -1]}")
	s.Group("/v2", core.Use("c"), core.Use("d", core.Priority(3))).Get("/index", text(""), core.Use("e", core.Priority(4)))
	s.serve(t).Get("/v2/index")
	assert.Equal(t, "e b d a c z", s.ran())
}

func TestALayerCanAnswerWithoutCallingNext(t *testing.T) {
	s := newService(t, "")
	s.Get("/", text("secret"), core.UseFunc(func(req *handler.Request, next handler.Handler) (handler.Response, error) {
		if req.HTTP().Header.Get("Token") != "valid" {
			return handler.JSON(http.StatusOK, map[string]int{"code": -1}), nil
		}
		return next.Handle(req)
	}), core.Use("a"))
	server := s.serve(t)
	assert.JSONEq(t, `{"code": -1}`, server.Get("/").Body)
	assert.Empty(t, s.ran())
	assert.Equal(t, "secret", server.Get("/", "Token", "valid").Body)
}

func TestCodeWithOnlyAContextSeesTheChangedRequestAndChangesTheResponse(t *testing.T) {
	tenant := handler.NewKey[string]("tenant")
	deepInside := func(ctx context.Context) string {
		req, _ := handler.FromContext(ctx)
		req.StageHeader("X-Seen", "yes")
		name, _ := tenant.Get(req)
		return name + " " + req.HTTP().Header.Get("X-Role")
	}
	s := newService(t, "")
	s.Use(core.UseFunc(pipeline.Before(func(req *handler.Request) (*handler.Request, error) {
		changed := tenant.Set(req, "acme").WithHeader("X-Role", "reader")
		_, leaked := tenant.Get(req)
		assert.False(t, leaked || req.HTTP().Header.Get("X-Role") != "", "the original is unchanged")
		return changed, nil
	})))
	s.Get("/", handler.Func(func(req *handler.Request) (handler.Response, error) {
		ctx, cancel := context.WithCancel(req.Context())
		defer cancel()
		return handler.Text(200, deepInside(ctx)), nil
	}))
	reply := s.serve(t).Get("/")
	assert.Equal(t, "acme reader", reply.Body)
	assert.Equal(t, "yes", reply.Header.Get("X-Seen"))
}

type politeCore struct{ core.DefaultCoreMiddleware }

func (politeCore) HandleNotFound(*handler.Request) (handler.Response, error) {
	return handler.Text(404, "nothing here"), nil
}

func (politeCore) HandleMethodNotAllowed(_ *handler.Request, allowed []string) (handler.Response, error) {
	return handler.Text(405, "try "+strings.Join(allowed, " or ")), nil
}

func (politeCore) HandleFound(req *handler.Request, h handler.Handler) (handler.Response, error) {
	res, err := h.Handle(req)
	return res.WithHeader("X-Core", "polite"), err
}

func TestCoreMiddlewareIsReplacedByAnyKindOfBinding(t *testing.T) {
	for name, c := range map[string]struct {
		yaml string
		bind func(*di.Container)
	}{
		"dependencies": {yaml: "dependencies: {core.CoreMiddleware: pipeline_test.politeCore}"},
		"server key":   {yaml: "servers: {http: {core: pipeline_test.politeCore}}"},
		"BindType":     {bind: di.BindType[core.CoreMiddleware, politeCore]},
		"Provide":      {bind: func(c *di.Container) { c.Provide(func() core.CoreMiddleware { return politeCore{} }) }},
	} {
		t.Run(name, func(t *testing.T) {
			s := newService(t, c.yaml)
			if s.container.Provide(politeCore{}); c.bind != nil {
				c.bind(s.container)
			}
			s.Use(core.UseFunc(pipeline.After(func(_ *handler.Request, res handler.Response, err error) (handler.Response, error) {
				return res.WithBody(res.Body() + "!"), err
			})))
			s.Get("/", text("found"))
			server := s.serve(t)
			assert.Equal(t, "polite", server.Get("/").Header.Get("X-Core"))
			assert.Equal(t, "nothing here!", server.Get("/nope").Body)
			refused := server.Do("PUT", "/", nil)
			assert.Equal(t, "try GET or HEAD!", refused.Body)
			assert.Equal(t, "GET, HEAD", refused.Header.Get("Allow"))
		})
	}
}

func TestAHandWrittenCORSLayerCoversEveryResponse(t *testing.T) {
	s := newService(t, "")
	s.Use(core.UseFunc(func(req *handler.Request, next handler.Handler) (handler.Response, error) {
		req.StageHeader("Access-Control-Allow-Origin", "*")
		if req.HTTP().Method == http.MethodOptions {
			return handler.Empty(http.StatusNoContent), nil
		}
		return next.Handle(req)
	}))
	s.Get("/", text("ok"))
	s.Get("/broken", failing(errors.New("broken")))
	server := s.serve(t)
	for status, reply := range map[int]rig.Reply{
		200: server.Get("/"), 204: server.Do("OPTIONS", "/", nil), 404: server.Get("/nope"), 500: server.Get("/broken"),
	} {
		assert.Equal(t, status, reply.Status)
		assert.Equal(t, "*", reply.Header.Get("Access-Control-Allow-Origin"), status)
	}
}

func TestAPostMiddlewareCleansUpOnFailureToo(t *testing.T) {
	s := newService(t, "")
	s.Use(core.UseFunc(pipeline.After(func(_ *handler.Request, res handler.Response, err error) (handler.Response, error) {
		s.note("clean-up")
		return res, err
	})))
	s.Get("/ok", text("ok"))
	s.Get("/error", failing(errors.New("broken")))
	s.Get("/panic", handler.Func(func(*handler.Request) (handler.Response, error) { panic("broken") }))
	server := s.serve(t)
	for _, path := range []string{"/ok", "/error", "/panic"} {
		server.Get(path)
		assert.Equal(t, "clean-up", s.ran(), path)
	}
}

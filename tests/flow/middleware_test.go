package flow

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/pipeline"
	"github.com/shallot/shallot/tests/internal/rig"
)

func TestNestedGroupsAndTheirInterruptions(t *testing.T) {
	before := func(n string) core.Option {
		return core.UseFunc(pipeline.Before(func(req *handler.Request) (*handler.Request, error) {
			if note(req, "before"+n); req.HTTP().URL.Query().Get("stop") == n {
				return nil, handler.Exit(handler.Empty(403))
			}
			return nil, nil
		}))
	}
	after := func(n string) core.Option {
		return core.UseFunc(pipeline.After(func(req *handler.Request, res handler.Response, err error) (handler.Response, error) {
			note(req, "after"+n)
			return res, err
		}))
	}
	s := newService(t, "")
	s.Use(core.Use("envelope"))
	outer := s.Group("/", before("1"), before("2"), after("1"), after("2"))
	outer.Group("/sub", before("3"), before("4"), after("3"), after("4")).Get("/hello", answer(handler.JSON(200, struct{}{}), nil))
	server := s.serve()

	for stop, want := range map[string]string{
		"":  "before1 before2 before3 before4 handler after4 after3 after2 after1",
		"1": "before1",
		"2": "before1 before2",
		"3": "before1 before2 before3 after2 after1",
		"4": "before1 before2 before3 before4 after2 after1",
	} {
		assert.Equal(t, want, trace(server.Get("/sub/hello?stop="+stop)), "stop at %q", stop)
	}
	assert.JSONEq(t, `{"code":0,"message":"OK","data":{}}`, server.Get("/sub/hello").Body)
}

func TestPatternMiddlewareIsTheSameFromGoAndYAML(t *testing.T) {
	fromYAML := newService(t, `
middlewares:
  http:
    - {use: mark, with: {as: all}, match: /*}
    - {use: mark, with: {as: users}, match: /users/*}
    - {use: mark, with: {as: one}, match: "/users/{id}"}
    - {use: mark, with: {as: seven}, match: /users/7}
    - {use: mark, with: {as: users2}, match: /users/*}
    - {use: mark, with: {as: api}, match: /users/7, host: api.example.com}`)
	fromGo := newService(t, "")
	fromGo.Use(mark("all"))
	fromGo.UseAt("/users/*", mark("users"))
	fromGo.Group("/users").UseAt("/{id}", mark("one"))
	fromGo.UseAt("/users/7", mark("seven"))
	fromGo.UseAt("/users/*", mark("users2"))
	fromGo.UseAt("/users/7", mark("api"), core.Host("api.example.com"))

	for _, s := range []*service{fromYAML, fromGo} {
		s.Group("/users", mark("group")).Get("/{name}", text("ok"), mark("route"))
		server := s.serve()
		assert.Equal(t, "seven one users users2 all group route handler", trace(server.Get("/users/7")))
		assert.Equal(t, "seven api one users users2 all group route handler", trace(server.Get("/users/7", "Host", "api.example.com")))
		assert.Equal(t, "one users users2 all group route handler", trace(server.Get("/users/8")))
		assert.Equal(t, "one users users2 all", trace(server.Do("POST", "/users/8", nil)), "a 405")
		assert.Equal(t, "users users2 all", trace(server.Get("/users/8/x")), "a 404")
		assert.Equal(t, "all", trace(server.Get("/usersx")))
	}
}

func TestHooksAndPatternMiddlewareRunInGoFramesOrder(t *testing.T) {
	type set struct {
		Patterns []string
		Requests []struct {
			Path string
			Want []int
		}
	}
	sent := 0
	for i, set := range rig.Cases[set](t, "../testdata/hooks.jsonl") {
		// What applies is settled for each route, so the routes mustn't matter.
		for _, routes := range []string{"none", "catch-all", "exact", "the patterns"} {
			t.Run(fmt.Sprint(i, " ", routes), func(t *testing.T) {
				s := newService(t, "")
				for n, pattern := range set.Patterns {
					s.Hook(pattern, pipeline.BeforeServe, marker(fmt.Sprint("h", n)))
					s.UseAt(pattern, mark(fmt.Sprint("m", n)))
				}
				var paths []string
				switch routes {
				case "catch-all":
					paths = []string{"/*"}
				case "the patterns":
					paths = set.Patterns[:1]
				case "exact":
					for _, r := range set.Requests {
						paths = append(paths, r.Path)
					}
				}
				for _, path := range paths {
					s.Get(path, handler.Func(func(*handler.Request) (handler.Response, error) { return handler.Empty(204), nil }))
				}
				server := s.serve()
				for _, r := range set.Requests {
					var want []string
					for _, kind := range []string{"h", "m"} {
						for _, n := range r.Want {
							want = append(want, fmt.Sprint(kind, n))
						}
					}
					assert.Equal(t, strings.Join(want, " "), trace(server.Get(r.Path)), "%s in %q", r.Path, set.Patterns)
					sent++
				}
			})
		}
	}
	assert.Equal(t, 4*637, sent)
}

func TestHostsBindGroupsRoutesAndHooks(t *testing.T) {
	fromYAML := newService(t, `
routes:
  http:
    - {path: /, handler: {use: respond, with: {body: any}}}
    - {path: /, host: api.example.com, handler: {use: respond, with: {body: api}}}
    - host: "*.example.com"
      middleware: [{use: mark, with: {as: layer}}]
      hooks: [{event: before_serve, match: /*, use: mark, with: {as: wild}}]
      routes: [{path: /, handler: {use: respond, with: {body: tenant}}}]
hooks:
  http: [{event: after_serve, match: /*, host: api.example.com, use: mark, with: {as: api}}]`)
	fromGo := newService(t, "")
	respond := func(body string) handler.Handler { return core.Ref("respond", core.With(map[string]any{"body": body})) }
	fromGo.Get("/", respond("any"))
	fromGo.Get("/", respond("api"), core.Host("api.example.com"))
	tenants := fromGo.Group("", core.Host("*.example.com"), mark("layer"))
	tenants.Hook("/*", pipeline.BeforeServe, marker("wild"))
	tenants.Get("/", respond("tenant"))
	fromGo.Group("", core.Host("api.example.com")).Hook("/*", pipeline.AfterServe, marker("api"))

	for _, server := range []*rig.Server{fromYAML.serve(), fromGo.serve()} {
		for host, want := range map[string]string{
			"api.example.com":       "api: wild api",
			"API.Example.com.:8080": "api: wild api",
			"a.example.com":         "tenant: wild layer",
			"a.b.example.com":       "tenant: wild layer",
			"example.com":           "any: ",
			"badexample.com":        "any: ",
			"api.example.com.test":  "any: ",
		} {
			reply := server.Get("/", "Host", host)
			assert.Equal(t, want, reply.Body+": "+trace(reply), host)
		}
		assert.Equal(t, "wild api", trace(server.Get("/missing", "Host", "api.example.com")))
	}
}

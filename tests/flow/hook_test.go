package flow

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"
	"testing"

	chimw "github.com/go-chi/chi/v5/middleware"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/pipeline"
	"github.com/shallot/shallot/tests/internal/rig"
)

func TestEventsSurroundMiddlewareAndErrorHandlers(t *testing.T) {
	s := newService(t, `
middlewares: {http: [{use: mark, with: {as: layer}}]}
hooks:
  http:
    - {event: before_output, match: /*, use: mark, with: {as: output}}
    - match: /*
      events:
        before_serve: {use: mark, with: {as: before}}
        after_serve: {use: mark, with: {as: after}}`)
	s.Get("/", answer(handler.Response{}, io.EOF))
	s.OnError(handler.ErrorFunc(func(req *handler.Request, _ error) (handler.Response, error) {
		note(req, "errors")
		return handler.Empty(418), nil
	}))
	server := s.serve()
	assert.Equal(t, "before layer handler errors after output", trace(server.Get("/")))
	assert.Equal(t, "before layer after output", trace(server.Get("/missing")))
	assert.Equal(t, "before layer after output", trace(server.Get("/a/../b")), "a redirect")
}

func TestAHookSeesItsParametersTheRouteAndFiles(t *testing.T) {
	s := newService(t, "")
	s.Static("/a", core.Files{Dir: tree(t, "file.txt", "")})
	s.Get("/{first}/7", text(""))
	s.Hook("/a/{own}", pipeline.BeforeServe, hook(func(c *call) error {
		route := c.Request().Route()
		c.Request().StageHeader("X-Saw", fmt.Sprintf("%s|%s|%v|%s|%v", c.Param("own"), c.Request().Param("first"), route.Matched(), route.Pattern(), c.IsFile()))
		return nil
	}))
	server := s.serve()
	assert.Equal(t, "7|a|true|/{first}/7|false", server.Get("/a/7").Header.Get("X-Saw"))
	assert.Equal(t, "x/y||false||false", server.Get("/a/x%2Fy").Header.Get("X-Saw"))
	assert.Equal(t, "file.txt||false||true", server.Get("/a/file.txt").Header.Get("X-Saw"))
}

func TestLaterHooksGetInnerValuesAndALiveContext(t *testing.T) {
	type contextKey struct{}
	key := handler.NewKey[string]("user")
	s := newService(t, "")
	s.Get("/", text(""), core.UseFunc(func(req *handler.Request, next handler.Handler) (handler.Response, error) {
		ctx, cancel := context.WithCancel(context.WithValue(req.Context(), contextKey{}, "value"))
		defer cancel()
		return next.Handle(key.Set(req.WithContext(ctx), "ann"))
	}), core.UseValue(pipeline.FromMiddleware(chimw.RequestID)))
	saw := make(chan string, 3)
	look := hook(func(c *call) error {
		user, _ := key.Get(c.Request())
		saw <- fmt.Sprintln(user, c.Request().Context().Value(contextKey{}), c.Request().Context().Err())
		return nil
	})
	s.Hooks("/", hooks{pipeline.AfterServe: look, pipeline.BeforeOutput: look, pipeline.AfterOutput: look})
	s.serve().Get("/")
	for range 3 {
		assert.Equal(t, "ann value <nil>\n", rig.Await(t, saw))
	}
}

func TestErrorHandlersGetALiveContext(t *testing.T) {
	s := newService(t, "")
	s.Get("/", answer(handler.Response{}, io.EOF), core.UseFunc(func(req *handler.Request, next handler.Handler) (handler.Response, error) {
		ctx, cancel := context.WithCancel(req.Context())
		defer cancel()
		return next.Handle(req.WithContext(ctx))
	}))
	s.OnError(handler.ErrorFunc(func(req *handler.Request, _ error) (handler.Response, error) {
		return handler.Text(418, fmt.Sprint(req.Context().Err())), nil
	}))
	assert.Equal(t, "<nil>", s.serve().Get("/").Body)
}

func TestAHookMayReadTheBodyBeforeTheHandler(t *testing.T) {
	s := newService(t, "")
	s.Hook("/", pipeline.BeforeServe, hook(func(c *call) error {
		body, err := c.Request().ReadBody(100)
		return errors.Join(err, writing(string(body))(c))
	}))
	s.Post("/", pipeline.FromHandler(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { _, _ = io.Copy(w, r.Body) })))
	assert.Equal(t, "abab", s.serve().Do("POST", "/", strings.NewReader("ab")).Body)
}

func TestHookTextSurroundsEveryKindOfBody(t *testing.T) {
	body := strings.Repeat("body ", 20_000)
	s := newService(t, "")
	s.Hooks("/*", hooks{pipeline.BeforeServe: writing("["), pipeline.AfterServe: writing("]"), pipeline.BeforeOutput: writing("!")})
	s.Static("/", core.Files{Dir: tree(t, "file.txt", body)})
	s.Get("/buffered", text(body))
	s.Get("/compressed", text(body), core.Use("compress"), core.Use("etag"))
	s.Get("/streamed", answer(handler.Reader(200, "text/plain", strings.NewReader(body)), nil))
	s.Mount("/adapted", http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { _, _ = io.WriteString(w, body) }))
	s.Get("/compressed-by-chi", text(body), core.UseValue(pipeline.FromMiddleware(chimw.Compress(5))))
	server := s.serve()

	for _, path := range []string{"/buffered", "/compressed", "/streamed", "/adapted", "/file.txt", "/compressed-by-chi"} {
		reply := server.Get(path, "Accept-Encoding", "gzip")
		assert.True(t, reply.Body == "["+body+"]!", path)
		for _, stale := range []string{"Content-Encoding", "Etag", "Accept-Ranges"} {
			assert.Empty(t, reply.Header.Get(stale), "%s of %s", stale, path)
		}
	}
	assert.Equal(t, "body", server.Get("/file.txt", "Range", "bytes=0-3").Body)
}

func TestAHookAppendsToABodyThatOtherCodeHasCompressed(t *testing.T) {
	body := strings.Repeat("body ", 1000)
	s := newService(t, "")
	s.Use(core.UseValue(pipeline.FromMiddleware(chimw.Compress(5))))
	s.Hook("/*", pipeline.AfterServe, writing("!"))
	s.Get("/buffered", text(body))
	s.Get("/streamed", handler.Func(func(*handler.Request) (handler.Response, error) {
		return handler.Reader(200, "text/plain", strings.NewReader(body)), nil
	}))
	s.Get("/corrupt", answer(handler.Text(200, "not gzip").WithHeader("Content-Encoding", "gzip"), nil))
	s.Get("/brotli", answer(handler.Text(200, "").WithHeader("Content-Encoding", "br"), nil))
	server := s.serve()

	for _, path := range []string{"/buffered", "/streamed"} {
		assert.True(t, server.Get(path, "Accept-Encoding", "gzip").Body == body+"!", path)
	}
	_, err := server.Open("/corrupt").Rest()
	assert.Error(t, err)
	assert.Equal(t, 500, server.Get("/brotli").Status)
	assert.Contains(t, s.log.String(), "can't add text to a body that is encoded with br")
}

func TestAHookMayAnswerOrReplaceTheAnswer(t *testing.T) {
	s := newService(t, "")
	s.Use(mark("layer"))
	s.Get("/*", answer(handler.Response{}, handler.NewError(409, "taken")))
	s.Hook("/early", pipeline.BeforeServe, hook(func(c *call) error {
		c.SetResponse(handler.Text(202, "early"))
		return nil
	}))
	s.Hook("/late", pipeline.AfterServe, hook(func(c *call) error {
		c.SetResponse(handler.Text(200, fmt.Sprint(c.Response().Status(), " for ", c.Err())))
		return nil
	}))
	s.Hook("/*", pipeline.BeforeOutput, marker("output"))
	server := s.serve()

	early := server.Get("/early")
	assert.Equal(t, 202, early.Status)
	assert.Equal(t, "output", trace(early))
	assert.Equal(t, "409 for 409 Conflict: taken", server.Get("/late").Body)
}

func TestAHooksFailureGoesToTheErrorHandlers(t *testing.T) {
	for event, want := range map[pipeline.Event]string{
		pipeline.BeforeServe:  "errors after_serve before_output",
		pipeline.AfterServe:   "before_serve handler errors before_output",
		pipeline.BeforeOutput: "before_serve handler after_serve errors",
	} {
		for cause, failing := range map[string]hook{
			"oops":        func(*call) error { return errors.New("oops") },
			"panic: oops": func(*call) error { panic("oops") },
		} {
			s := newService(t, "")
			s.Get("/", text("ok"))
			s.Hook("/", pipeline.BeforeServe, writing("discarded"))
			s.Hook("/", event, failing)
			for _, e := range []pipeline.Event{pipeline.BeforeServe, pipeline.AfterServe, pipeline.BeforeOutput} {
				s.Hook("/*", e, marker(e))
			}
			s.OnError(handler.ErrorFunc(func(req *handler.Request, err error) (handler.Response, error) {
				note(req, "errors")
				return handler.Text(418, err.Error()), nil
			}))
			reply := s.serve().Get("/")
			assert.Equal(t, cause, reply.Body, event)
			assert.Equal(t, want, trace(reply), event)
		}
	}
}

func TestANilRequestIsTheHooksFailure(t *testing.T) {
	s := newService(t, "")
	s.Hook("/", pipeline.BeforeServe, hook(func(c *call) error { c.SetRequest(nil); return nil }))
	assert.Equal(t, 500, s.serve().Get("/").Status)
	assert.Contains(t, s.log.String(), "SetRequest")
}

func TestAfterOutputOnlyObservesAndDelaysNoOne(t *testing.T) {
	release, saw := make(chan struct{}), make(chan handler.Completion, 2)
	s := newService(t, "")
	s.Get("/", answer(handler.Reader(201, "text/plain", strings.NewReader("made")), nil))
	s.Hook("/*", pipeline.AfterOutput, hook(func(c *call) error {
		<-release
		c.SetResponse(handler.Empty(500))
		assert.Error(t, writing("late")(c))
		saw <- c.Completion()
		if c.Request().Route().Matched() {
			panic("in the observer")
		}
		return errors.New("can't observe")
	}))
	conn := s.serve().Dial()
	conn.Send("GET / HTTP/1.1\r\nHost: x\r\n\r\n")
	first, _ := conn.Reply()
	conn.Send("GET /missing HTTP/1.1\r\nHost: x\r\n\r\n")
	second, _ := conn.Reply()
	close(release)

	require.Equal(t, "made", first.Body)
	sizes := map[int]int64{}
	for range 2 {
		done := rig.Await(t, saw)
		sizes[done.Status] = done.Size
	}
	assert.Equal(t, map[int]int64{201: 4, 404: int64(len(second.Body))}, sizes)
	s.log.AwaitText(t, "panic: in the observer")
	s.log.AwaitText(t, "can't observe")
}

package flow

import (
	"context"
	"fmt"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/pipeline"
	"github.com/shallot/shallot/tests/internal/rig"
)

func TestEachExitSkipsWhatItShould(t *testing.T) {
	const everything = "before1 before2 outer inner handler back after1 after2 output1 output2"
	exit, exitAll := handler.Exit(handler.Text(403, "no")), handler.ExitAll(handler.Text(403, "no"))
	for _, c := range []struct {
		from     string
		exit     error
		trace    string
		body     string
		observed bool
	}{
		{"nowhere", nil, everything, "ok, changed", true},
		{"handler", exit, everything, "no, changed", true},
		{"inner", exit, "before1 before2 outer inner back after1 after2 output1 output2", "no, changed", true},
		{"before1", exit, "before1 after1 after2 output1 output2", "no", true},
		{"before1", pipeline.ExitHook, "before1 outer inner handler back after1 after2 output1 output2", "ok, changed", true},
		{"after1", pipeline.ExitHook, "before1 before2 outer inner handler back after1 output1 output2", "ok, changed", true},
		{"output1", pipeline.ExitHook, "before1 before2 outer inner handler back after1 after2 output1", "ok, changed", true},
		{"before1", exitAll, "before1", "no", false},
		{"inner", exitAll, "before1 before2 outer inner back", "no", false},
		{"handler", exitAll, "before1 before2 outer inner handler back", "no", false},
		{"after1", exitAll, "before1 before2 outer inner handler back after1", "no", false},
		{"output1", exitAll, "before1 before2 outer inner handler back after1 after2 output1", "no", false},
	} {
		t.Run(fmt.Sprint(c.exit, " from ", c.from), func(t *testing.T) {
			at := func(place string) error {
				if place != c.from {
					return nil
				}
				return fmt.Errorf("from deep in a call: %w", c.exit)
			}
			var observed atomic.Bool
			done := make(chan handler.Completion, 1)
			s := newService(t, "")
			s.Hook("/", pipeline.BeforeServe, hook(func(c *call) error {
				c.Request().OnComplete(func(sent handler.Completion) { done <- sent })
				return nil
			}))
			for name, event := range map[string]pipeline.Event{"before": pipeline.BeforeServe, "after": pipeline.AfterServe, "output": pipeline.BeforeOutput} {
				s.Hook("/", event, marking(name+"1", at(name+"1")))
				s.Hook("/*", event, marker(name+"2"))
			}
			s.Hook("/", pipeline.AfterOutput, hook(func(*call) error { observed.Store(true); return nil }))
			s.OnError(handler.ErrorFunc(func(_ *handler.Request, err error) (handler.Response, error) {
				t.Errorf("an error handler saw %v", err)
				return handler.Response{}, err
			}))
			change := pipeline.After(func(req *handler.Request, res handler.Response, _ error) (handler.Response, error) {
				note(req, "back")
				return res.WithBody(res.Body() + ", changed"), nil
			})
			inner := pipeline.Before(func(req *handler.Request) (*handler.Request, error) {
				note(req, "inner")
				return req, at("inner")
			})
			s.Get("/", answer(handler.Text(200, "ok"), at("handler")), mark("outer"), core.UseFunc(change), core.UseFunc(inner))

			reply := s.serve().Get("/")
			assert.Equal(t, c.trace, trace(reply))
			assert.Equal(t, c.body, reply.Body)
			sent := rig.Await(t, done)
			assert.Equal(t, reply.Status, sent.Status)
			assert.NoError(t, sent.Err)
			require.NoError(t, s.app.Shutdown(context.Background()))
			assert.Equal(t, c.observed, observed.Load())
		})
	}
}

func TestExitAllSendsTheTextWrittenSoFar(t *testing.T) {
	s := newService(t, "")
	s.Static("/", core.Files{Dir: tree(t, "file.txt", "secret")})
	s.Get("/route", text("secret"), mark("layer"))
	s.Hook("/*", pipeline.BeforeServe, writing("sign in first"))
	s.Hook("/*", pipeline.BeforeServe, hook(func(c *call) error { return handler.ExitAll(c.Response().WithStatus(401)) }))
	server := s.serve()
	for _, path := range []string{"/route", "/file.txt", "/missing"} {
		reply := server.Get(path)
		assert.Equal(t, 401, reply.Status)
		assert.Equal(t, "sign in first", reply.Body)
		assert.Empty(t, trace(reply))
	}
}

func TestARetryCannotUndoExitAll(t *testing.T) {
	s := newService(t, "")
	s.Get("/", answer(handler.Response{}, handler.ExitAll(handler.Text(403, "no"))), core.UseFunc(
		func(req *handler.Request, next handler.Handler) (handler.Response, error) {
			_, _ = next.Handle(req)
			_, _ = next.Handle(req)
			return handler.Text(200, "fine"), nil
		}))
	reply := s.serve().Get("/")
	assert.Equal(t, "no", reply.Body)
	assert.Equal(t, "handler", trace(reply))
}

func TestTheEnvelopeLeavesStreamsFilesAndExitsAlone(t *testing.T) {
	const body = `{"a":1}`
	s := newService(t, `
middlewares: {http: [envelope]}
routes: {http: [{path: /files/*, handler: {use: static, with: {dir: "`+tree(t, "a.json", body)+`"}}}]}`)
	value := handler.JSON(200, map[string]int{"a": 1})
	s.Get("/value", answer(value, nil))
	s.Get("/stream", answer(handler.Reader(200, "application/json", strings.NewReader(body)), nil))
	s.Get("/exit", answer(handler.Response{}, handler.Exit(value)))
	s.Get("/exit-adapted", answer(handler.Response{}, handler.Exit(value)),
		core.UseValue(pipeline.FromMiddleware(func(next http.Handler) http.Handler { return next })))
	s.Get("/exit-all", answer(handler.Response{}, handler.ExitAll(value)))
	server := s.serve()

	assert.Contains(t, server.Get("/value").Body, `"data":`+body)
	for _, path := range []string{"/stream", "/files/a.json", "/exit", "/exit-adapted", "/exit-all"} {
		assert.Equal(t, body, server.Get(path).Body, path)
	}
}

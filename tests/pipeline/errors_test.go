package pipeline_test

import (
	"errors"
	"fmt"
	"net/http"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/pipeline"
)

const opaque500 = `{"title":"Internal Server Error","status":500}`

func TestAFailureAfterTheHandlerSendsOnlyThe500(t *testing.T) {
	s := newService(t, "")
	s.Get("/", text("fine"), core.UseFunc(func(req *handler.Request, next handler.Handler) (handler.Response, error) {
		res, _ := next.Handle(req)
		return res.WithHeader("X-Fine", "yes"), errors.New("commit failed")
	}))
	reply := s.serve(t).Get("/")
	assert.Equal(t, 500, reply.Status)
	assert.JSONEq(t, opaque500, reply.Body)
	assert.Equal(t, "application/problem+json", reply.Header.Get("Content-Type"))
	assert.Empty(t, reply.Header.Get("X-Fine"))
	assert.Contains(t, s.log.String(), "commit failed")
}

func TestFailuresReachOuterLayersButNotTheClient(t *testing.T) {
	s := newService(t, "")
	s.Use(core.UseFunc(func(req *handler.Request, next handler.Handler) (handler.Response, error) {
		req.StageHeader("X-Staged", "yes")
		res, err := next.Handle(req)
		s.note(fmt.Sprint(err))
		return res, err
	}))
	respond := func(res handler.Response) handler.Func {
		return func(*handler.Request) (handler.Response, error) { return res, nil }
	}
	s.Get("/error", failing(errors.New("the password is wrong")))
	s.Get("/panic", handler.Func(func(*handler.Request) (handler.Response, error) { panic("out of onions") }))
	s.Get("/layer", text(""), core.UseFunc(func(*handler.Request, handler.Handler) (handler.Response, error) { panic("in a layer") }))
	s.Get("/nil", text(""), core.UseFunc(func(_ *handler.Request, next handler.Handler) (handler.Response, error) { return next.Handle(nil) }))
	s.Get("/json", respond(handler.JSON(200, make(chan int))))
	s.Get("/cookie", respond(handler.Empty(200).WithCookie(&http.Cookie{Name: "a b"})))
	s.Get("/status", respond(handler.Empty(42)))
	server := s.serve(t)
	for path, want := range map[string]string{
		"/error": "the password is wrong", "/panic": "panic: out of onions", "/layer": "panic: in a layer", "/nil": "nil pointer",
		"/json": "encode the response", "/cookie": "set a cookie", "/status": "42 is not the status",
	} {
		reply, seen := server.Get(path), s.ran()
		assert.JSONEq(t, opaque500, reply.Body, path)
		assert.Equal(t, "yes", reply.Header.Get("X-Staged"), path)
		assert.Contains(t, s.log.String(), want)
		if path != "/status" {
			assert.Contains(t, seen, want)
		}
	}
	assert.Contains(t, s.log.String(), "errors_test.go", "a panic is logged with its stack")
}

func TestAnErrorMayCarryAStatusAndAPublicMessage(t *testing.T) {
	s := newService(t, "")
	s.Get("/", failing(fmt.Errorf("private: %w", &handler.Error{Status: 409, Message: "sold out", Err: errors.New("private cause")})))
	reply := s.serve(t).Get("/")
	assert.Equal(t, 409, reply.Status)
	assert.JSONEq(t, `{"title":"Conflict","status":409,"detail":"sold out"}`, reply.Body)
	assert.Empty(t, s.log.String())
}

func TestErrorHandlersRunInOrderUntilOneStops(t *testing.T) {
	missing, gone := errors.New("missing"), errors.New("gone")
	s := newService(t, "exceptions: {http: [rename]}")
	s.container.Register("rename", func(_ *handler.Request, err error) (handler.Response, error) {
		if s.note("rename"); errors.Is(err, missing) {
			err = gone
		}
		return handler.Response{}, err
	})
	s.OnError(handler.ErrorFunc(func(_ *handler.Request, err error) (handler.Response, error) {
		if s.note("answer"); errors.Is(err, gone) {
			return handler.Text(410, "gone"), nil
		}
		return handler.Response{}, err
	}), handler.ErrorFunc(func(*handler.Request, error) (handler.Response, error) {
		s.note("last")
		panic("in an error handler")
	}))
	s.Get("/missing", failing(missing))
	s.Get("/other", failing(errors.New("other")))
	server := s.serve(t)
	assert.Equal(t, 410, server.Get("/missing").Status)
	assert.Equal(t, "rename answer", s.ran())
	assert.JSONEq(t, opaque500, server.Get("/other").Body)
	assert.Equal(t, "rename answer last", s.ran())
	assert.Contains(t, s.log.String(), "while handling: other")
}

type errorList []string //nolint:errname // It is here because it can't be compared.

func (errorList) Error() string { return "several" }

func TestAskingForAnErrorsResponseRunsTheHandlersOnce(t *testing.T) {
	s := newService(t, "")
	s.OnError(handler.ErrorFunc(func(_ *handler.Request, err error) (handler.Response, error) {
		if s.note("handled"); errors.As(err, new(*handler.Error)) {
			return handler.Response{}, err
		}
		return handler.Text(418, "teapot"), nil
	}))
	ask := func(then func(error, handler.Response) error) core.Option {
		return core.UseFunc(pipeline.After(func(req *handler.Request, _ handler.Response, err error) (handler.Response, error) {
			res := req.ErrorResponse(err)
			s.note(res.Body())
			return res, then(err, res)
		}))
	}
	wrap := func(err error, _ handler.Response) error { return fmt.Errorf("wrapped: %w", err) }
	join := func(err error, _ handler.Response) error { return errors.Join(errors.New("also"), err) }
	rewrite := func(err error, res handler.Response) error { return handler.Handled(err, res.WithBody("kettle")) }
	restate := func(err error, _ handler.Response) error { return &handler.Error{Status: 502, Err: err} }
	s.Get("/wrapped", failing(errorList{"a"}), ask(join), ask(wrap))
	s.Get("/rewritten", failing(errors.New("a")), ask(wrap), ask(rewrite))
	s.Get("/restated", failing(errors.New("a")), ask(restate))
	server := s.serve(t)
	require.Equal(t, "teapot", server.Get("/wrapped").Body)
	assert.Equal(t, "handled teapot teapot", s.ran())
	require.Equal(t, "kettle", server.Get("/rewritten").Body)
	assert.Equal(t, "handled teapot kettle", s.ran())
	assert.Equal(t, 502, server.Get("/restated").Status, "an error with a new status is another error")
}

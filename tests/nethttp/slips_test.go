package nethttp

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"runtime"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/handler/bind"
	"github.com/shallot/shallot/pipeline"
	"github.com/shallot/shallot/tests/internal/rig"
)

type storeError struct{ cause error }

func (e *storeError) Error() string { return e.cause.Error() }
func (e *storeError) Unwrap() error { return e.cause }

// fetch sends a GET whose connection may be aborted.
func fetch(server *rig.Server, path string) {
	if res, err := server.Client.Get(server.URL + path); err == nil {
		_, _ = io.Copy(io.Discard, res.Body)
		_ = res.Body.Close()
	}
}

func TestANilPointerAsAnErrorIsNamedInTheLog(t *testing.T) {
	var none *storeError
	for name, declare := range map[string]func(*service){
		"handler": func(s *service) { s.Get("/", answer(handler.Empty(204), none)) },
		"handled": func(s *service) { s.Get("/", answer(handler.Empty(204), handler.Handled(none, handler.Empty(500)))) },
		"hook": func(s *service) {
			s.Hook("/*", pipeline.BeforeServe, pipeline.HookFunc(func(*pipeline.HookCall) error { return none }))
		},
		"cause": func(s *service) { s.Get("/", answer(handler.Response{}, &handler.Error{Status: 502, Err: none})) },
		"Validate": func(s *service) {
			s.Get("/", bind.Func(func(context.Context, *sloppyInput) error { return nil }))
		},
		"error handler": func(s *service) {
			s.Get("/", answer(handler.Response{}, io.EOF))
			s.OnError(handler.ErrorFunc(func(*handler.Request, error) (handler.Response, error) { return handler.Empty(418), none }))
		},
		"stream": func(s *service) {
			s.Get("/", answer(handler.Stream(500, "", func(context.Context, handler.StreamWriter) error { return none }), nil))
		},
	} {
		t.Run(name, func(t *testing.T) {
			s := newService(t, "middlewares: {http: [access-log]}")
			declare(s)
			fetch(rig.Serve(t, s.app), "/")
			s.log.AwaitText(t, "a nil *nethttp.storeError was returned as an error")
			assert.NotContains(t, s.log.String(), "panic")
		})
	}
}

type sloppyInput struct{}

func (sloppyInput) Validate() error { return (*storeError)(nil) }

func TestAWrappedNilPointerIsNamedInTheLog(t *testing.T) {
	var none error = (*handler.Error)(nil)
	for _, err := range []error{fmt.Errorf("loading: %w", none), errors.Join(io.EOF, none)} {
		s := newService(t, "middlewares: {http: [access-log]}")
		s.Get("/", answer(handler.Response{}, err))
		assert.Equal(t, 500, rig.Serve(t, s.app).Get("/").Status)
		s.log.AwaitText(t, "a nil *handler.Error was returned as an error")
	}
}

type sloppyOptions struct{ Size int }

func (sloppyOptions) Validate() error { return (*storeError)(nil) }

func TestANilPointerAsAnErrorIsNamedAtStartUp(t *testing.T) {
	for name, constructor := range map[string]any{
		"constructor": func() (handler.Handler, error) { return nil, (*storeError)(nil) },
		"Validate":    func(sloppyOptions) handler.Handler { return nil },
	} {
		s := newService(t, "routes: {http: [{path: /, handler: h}]}")
		s.c.Register("h", constructor)
		_, err := s.app.Handler("http")
		assert.ErrorContains(t, err, "a nil *nethttp.storeError was returned as an error", name)
	}
}

func TestGoexitStillCompletesTheRequest(t *testing.T) {
	exit := handler.Func(func(*handler.Request) (handler.Response, error) { runtime.Goexit(); return handler.Response{}, nil })
	for name, h := range map[string]handler.Handler{
		"handler":  exit,
		"net/http": adapt(func(http.ResponseWriter, *http.Request) { runtime.Goexit() }),
		"stream":   answer(handler.Stream(200, "", func(context.Context, handler.StreamWriter) error { runtime.Goexit(); return nil }), nil),
	} {
		for _, layers := range []string{"[]", "[{use: timeout, with: {after: 1h}}]"} {
			t.Run(name+layers, func(t *testing.T) {
				observe, done := completions()
				hooked := make(chan error, 1)
				s := newService(t, "middlewares: {http: "+layers+"}")
				s.Use(core.UseValue(observe, core.Priority(1)))
				s.Hook("/*", pipeline.AfterOutput, pipeline.HookFunc(func(c *pipeline.HookCall) error { hooked <- c.Err(); return nil }))
				s.Get("/", h)
				fetch(rig.Serve(t, s.app), "/")
				assert.ErrorContains(t, rig.Await(t, done).Err, "runtime.Goexit")
				assert.ErrorContains(t, rig.Await(t, hooked), "runtime.Goexit")
				s.log.AwaitText(t, "runtime.Goexit")
			})
		}
	}
}

func TestGoexitInACallbackSparesTheOthers(t *testing.T) {
	observe, done := completions()
	server, _ := serve(t, handler.Func(func(req *handler.Request) (handler.Response, error) {
		req.OnComplete(func(handler.Completion) { runtime.Goexit() })
		return handler.Empty(204), nil
	}), observe)
	fetch(server, "/")
	assert.Equal(t, 204, rig.Await(t, done).Status)
}

func TestMiddlewareThatReturnsNoHandlerStopsTheStart(t *testing.T) {
	for _, broken := range []func(http.Handler) http.Handler{
		func(http.Handler) http.Handler { return nil },
		func(http.Handler) http.Handler { return http.HandlerFunc(nil) },
	} {
		for _, use := range []core.Option{core.Use("broken"), core.UseValue(pipeline.FromMiddleware(broken))} {
			s := newService(t, "")
			s.c.Register("broken", broken)
			s.Get("/", answer(handler.Empty(204), nil), use)
			_, err := s.app.Handler("http")
			assert.ErrorContains(t, err, "returned a nil handler")
			assert.ErrorContains(t, err, "slips_test.go")
		}
		assert.Panics(t, func() { pipeline.ToMiddleware(pipeline.FromMiddleware(broken))(http.NotFoundHandler()) })
	}
}

func TestAChangedRequestForgetsTheFormThatItNoLongerHas(t *testing.T) {
	for want, change := range map[string]func(*handler.Request) *handler.Request{
		"new q": func(req *handler.Request) *handler.Request {
			return req.WithBody(io.NopCloser(strings.NewReader("b=new")))
		},
		"old other": func(req *handler.Request) *handler.Request {
			h := req.HTTP().Clone(req.Context())
			h.URL.RawQuery = "q=other"
			return req.WithHTTP(h)
		},
	} {
		server, _ := serve(t, handler.Func(func(req *handler.Request) (handler.Response, error) {
			return handler.Text(200, req.HTTP().FormValue("b")+" "+req.HTTP().FormValue("q")), nil
		}), pipeline.Before(func(req *handler.Request) (*handler.Request, error) {
			require.NoError(t, req.HTTP().ParseForm())
			return change(req), nil
		}))
		assert.Equal(t, want, server.Do("POST", "/?q=q", strings.NewReader("b=old"), "Content-Type", "application/x-www-form-urlencoded").Body)
	}
}

package pipeline_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/pipeline"
)

func twice(req *handler.Request, next handler.Handler) (handler.Response, error) {
	_, _ = next.Handle(req)
	return next.Handle(req)
}

func TestEachCallOfNextRunsTheWholeRemainingChain(t *testing.T) {
	s := newService(t, "")
	refuse := core.UseFunc(func(*handler.Request, handler.Handler) (handler.Response, error) {
		s.note("refuse")
		return handler.Empty(401), nil
	})
	fanOut := core.UseFunc(func(req *handler.Request, next handler.Handler) (handler.Response, error) {
		var calls sync.WaitGroup
		for range 3 {
			calls.Go(func() { _, _ = next.Handle(req) })
		}
		calls.Wait()
		return handler.Empty(202), nil
	})
	s.Get("/refused", text("secret"), core.UseFunc(twice), refuse, core.Use("z"))
	s.Get("/parallel", handler.Func(func(*handler.Request) (handler.Response, error) { panic("off the main goroutine") }), fanOut, core.Use("a"))
	server := s.serve(t)
	assert.Equal(t, 401, server.Get("/refused").Status)
	assert.Equal(t, "refuse refuse", s.ran())
	assert.Equal(t, 202, server.Get("/parallel").Status)
	assert.Equal(t, "a a a", s.ran())
}

func TestAKeptRequestStaysItsOwn(t *testing.T) {
	const clients, each = 8, 50
	key, kept := handler.NewKey[string]("id"), make(chan context.Context, clients*each)
	shared := handler.Text(200, "shared").WithHeader("X-Shared", "yes")
	s := newService(t, "")
	s.Get("/{id}", handler.Func(func(req *handler.Request) (handler.Response, error) {
		kept <- req.Context()
		return shared, nil
	}), core.UseFunc(func(req *handler.Request, next handler.Handler) (handler.Response, error) {
		res, err := next.Handle(key.Set(req, req.HTTP().Header.Get("X-Id")))
		return res.WithAddedHeader("X-Shared", req.Param("id")), err
	}))
	server := s.serve(t)
	var load sync.WaitGroup
	for client := range clients {
		load.Go(func() {
			for i := range each {
				id := fmt.Sprint(client, "-", i)
				assert.Equal(t, []string{"yes", id}, server.Get("/"+id, "X-Id", id).Header["X-Shared"])
			}
		})
	}
	seen := map[string]bool{}
	for range clients * each {
		ctx := <-kept
		<-ctx.Done()
		req, _ := handler.FromContext(ctx)
		id, _ := key.Get(req)
		req.StageHeader("X-Shared", "too late")
		assert.Equal(t, req.Param("id"), id)
		seen[id] = true
	}
	load.Wait()
	assert.Len(t, seen, clients*each)
}

func TestADisconnectCancelsTheContext(t *testing.T) {
	ctx, leave := context.WithCancel(t.Context())
	completed := make(chan handler.Completion, 1)
	s := newService(t, "")
	s.Get("/", handler.Func(func(req *handler.Request) (handler.Response, error) {
		req.OnComplete(func(c handler.Completion) { completed <- c })
		leave()
		<-req.Context().Done()
		return handler.Response{}, req.Context().Err()
	}))
	server := s.serve(t)
	req, err := http.NewRequestWithContext(ctx, "GET", server.URL, nil)
	require.NoError(t, err)
	_, err = server.Client.Do(req) //nolint:bodyclose // There is no response.
	require.ErrorIs(t, err, context.Canceled)
	assert.Equal(t, 499, (<-completed).Status)
	assert.Empty(t, s.log.String(), "a client that leaves is no fault of the server's")
}

func TestABodyThatALayerHasReadCanBeReadAgain(t *testing.T) {
	s := newService(t, "")
	read := handler.Func(func(req *handler.Request) (handler.Response, error) {
		body, err := io.ReadAll(req.HTTP().Body)
		s.note(string(body))
		return handler.Empty(200), err
	})
	peek := func(limit int64, lenient bool) core.Option {
		return core.UseFunc(pipeline.Before(func(req *handler.Request) (*handler.Request, error) {
			body, err := req.ReadBody(limit)
			if s.note("<" + string(body) + ">"); lenient {
				err = nil
			}
			clear(body) // the caller's own copy
			return nil, err
		}))
	}
	s.Post("/again", read, peek(5, false), core.UseFunc(twice), peek(6, false))
	s.Post("/strict", read, peek(4, false))
	s.Post("/lenient", read, peek(2, true))
	server := s.serve(t)

	server.Do("POST", "/again", strings.NewReader("hello"))
	assert.Equal(t, "<hello> <hello> hello <hello> hello", s.ran())
	assert.Equal(t, 413, server.Do("POST", "/strict", strings.NewReader("hello")).Status)
	assert.Equal(t, "<>", s.ran())
	server.Do("POST", "/lenient", io.MultiReader(strings.NewReader("hello")))
	assert.Equal(t, "<> hello", s.ran())
}

func TestCompletionCallbacksGetWhatWasReallySent(t *testing.T) {
	user, broken := handler.NewKey[string]("user"), errors.New("broken")
	completed, answered := make(chan handler.Completion, 8), make(chan struct{})
	s := newService(t, "")
	s.OnError(handler.ErrorFunc(func(*handler.Request, error) (handler.Response, error) { return handler.Text(503, "later"), nil }))
	s.Use(core.UseFunc(func(req *handler.Request, next handler.Handler) (handler.Response, error) {
		req.OnComplete(func(c handler.Completion) {
			<-answered // the client has the response first
			completed <- c
		})
		req.OnComplete(func(handler.Completion) { panic("a callback's own fault") })
		return next.Handle(user.Set(req, "reader"))
	}))
	s.Get("/ok", text("hello"))
	s.Get("/broken", failing(broken))
	server := s.serve(t)
	for _, want := range []struct {
		method, path string
		status, size int
		err          error
	}{{"GET", "/ok", 200, 5, nil}, {"HEAD", "/ok", 200, 0, nil}, {"GET", "/broken", 503, 5, broken}} {
		server.Do(want.method, want.path, nil)
		answered <- struct{}{}
		c := <-completed
		name, _ := user.Get(c.Request)
		assert.Equal(t, []any{want.status, want.size, want.err, "reader"}, []any{c.Status, int(c.Size), c.Err, name})

		c.Request.OnComplete(func(late handler.Completion) { completed <- late })
		assert.Equal(t, want.status, (<-completed).Status)
	}
	assert.Contains(t, s.log.String(), "a callback's own fault")
}

type countedBody struct {
	io.Reader
	closed *atomic.Int32
}

func (b countedBody) Close() error {
	b.closed.Add(1)
	return nil
}

func TestEveryBodyIsClosedOnceEvenIfDropped(t *testing.T) {
	var closed atomic.Int32
	done := make(chan int32, 1)
	s := newService(t, "")
	s.Use(core.UseFunc(pipeline.Before(func(req *handler.Request) (*handler.Request, error) {
		req.OnComplete(func(handler.Completion) { done <- closed.Swap(0) })
		return nil, nil
	})))
	stream := handler.Func(func(*handler.Request) (handler.Response, error) {
		return handler.Reader(200, "text/plain", countedBody{strings.NewReader("streamed"), &closed}), nil
	})
	after := func(fn func(handler.Response) (handler.Response, error)) core.Option {
		return core.UseFunc(pipeline.After(func(_ *handler.Request, res handler.Response, _ error) (handler.Response, error) {
			assert.Equal(t, handler.Streamed, res.Kind())
			return fn(res)
		}))
	}
	s.Get("/retried", stream, core.UseFunc(twice))
	s.Get("/replaced", stream, after(func(res handler.Response) (handler.Response, error) { return res.WithBody("other"), nil }))
	s.Get("/panicked", stream, after(func(handler.Response) (handler.Response, error) { panic("late") }))
	server := s.serve(t)
	assert.Equal(t, "streamed", server.Get("/retried").Body)
	assert.EqualValues(t, 2, <-done)
	assert.Equal(t, "other", server.Get("/replaced").Body)
	assert.EqualValues(t, 1, <-done)
	assert.Equal(t, 500, server.Get("/panicked").Status)
	assert.EqualValues(t, 1, <-done)
}

func TestEachKindOfResponse(t *testing.T) {
	s := newService(t, "")
	type want struct {
		res          handler.Response
		status       int
		body, header string
		values       []string
	}
	cookies := handler.Empty(204).WithCookie(&http.Cookie{Name: "a", Value: "1"}).WithCookie(&http.Cookie{Name: "b", Value: "2"})
	cases := []want{
		{handler.Response{}, 200, "", "Vary", []string{"Origin"}},
		{handler.HTML(200, "<p>"), 200, "<p>", "Content-Type", []string{"text/html; charset=utf-8"}},
		{handler.JSON(201, []int{1}), 201, "[1]", "Content-Type", []string{"application/json"}},
		{handler.Bytes(200, "image/png", []byte{1}), 200, "\x01", "Content-Type", []string{"image/png"}},
		{handler.Redirect(303, "/next"), 303, "", "Location", []string{"/next"}},
		{cookies, 204, "", "Set-Cookie", []string{"a=1", "b=2"}},
		{handler.Text(200, "x").WithHeader("vary", "Accept"), 200, "x", "Vary", []string{"Origin", "Accept"}},
		{handler.Text(200, "x").WithHeader("X-Staged", "own"), 200, "x", "X-Staged", []string{"own"}},
		{handler.Text(200, "x").WithHeader("A", "1").WithoutHeader("a").WithAddedHeader("A", "2"), 200, "x", "A", []string{"2"}},
		{handler.Text(200, "x").WithHeader("Content-Length", "9"), 200, "x", "Content-Length", []string{"1"}},
		{handler.Text(304, "ignored"), 304, "", "X-Staged", []string{"staged"}},
	}
	for i, c := range cases {
		s.Get(fmt.Sprint("/", i), handler.Func(func(req *handler.Request) (handler.Response, error) {
			req.StageHeader("Vary", "Origin")
			req.StageHeader("X-Staged", "staged")
			return c.res, nil
		}))
	}
	server := s.serve(t)
	for i, c := range cases {
		reply := server.Get(fmt.Sprint("/", i))
		assert.Equal(t, c, want{c.res, reply.Status, reply.Body, c.header, reply.Header[c.header]}, "case %d", i)
	}
}

type discard struct{ header http.Header }

func (d discard) Header() http.Header         { return d.header }
func (d discard) WriteHeader(int)             {}
func (d discard) Write(p []byte) (int, error) { return len(p), nil }

func TestDispatchAllocatesOnceHoweverManyLayers(t *testing.T) {
	for _, layers := range []int{0, 5, 100} {
		app := core.New(nil, nil)
		router := app.Router("http")
		for i := range layers {
			pass := func(req *handler.Request, next handler.Handler) (handler.Response, error) { return next.Handle(req) }
			router.Use(core.UseFunc(pass, core.Named(fmt.Sprint(i))))
		}
		router.Get(`/users/{user}/posts/{id:\d+}/*rest`, handler.Func(func(req *handler.Request) (handler.Response, error) {
			return handler.Text(200, req.Param("id")), nil
		}))
		h, err := app.Handler("http")
		require.NoError(t, err)
		w, r := discard{http.Header{}}, httptest.NewRequest("GET", "/users/u/posts/7/a/b", nil)
		assert.InDelta(t, 1, testing.AllocsPerRun(100, func() { h.ServeHTTP(w, r) }), 0, "%d layers", layers)
		assert.Equal(t, "text/plain; charset=utf-8", w.header.Get("Content-Type"))
	}
}

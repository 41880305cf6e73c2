package nethttp

import (
	"context"
	"errors"
	"io"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"
	"testing/iotest"
	"time"

	"github.com/go-chi/chi/v5"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/pipeline"
	"github.com/shallot/shallot/tests/internal/rig"
)

func swallowPanics(w http.ResponseWriter, r *http.Request, next http.Handler) {
	defer func() {
		if recover() != nil {
			w.WriteHeader(500)
		}
	}()
	next.ServeHTTP(w, r)
}

func TestABodyThatFailsMidwayAbortsTheConnection(t *testing.T) {
	broken := errors.New("the disk failed")
	test := func(t *testing.T, layers ...layer) {
		for name, h := range map[string]handler.Handler{
			"error": answer(handler.Reader(200, "text/plain", io.MultiReader(strings.NewReader("half"), iotest.ErrReader(broken))), nil),
			"panic": answer(handler.Stream(200, "text/plain", func(context.Context, handler.StreamWriter) error { panic(broken) }), nil),
			"net/http panic": adapt(func(w http.ResponseWriter, _ *http.Request) {
				write(w, large)
				panic(broken)
			}),
		} {
			observe, done := completions()
			server, log := serve(t, h, append([]layer{observe}, layers...)...)
			_, err := server.Open("/").Rest()
			assert.ErrorIs(t, err, io.ErrUnexpectedEOF, name)
			assert.ErrorContains(t, rig.Await(t, done).Err, "the disk failed", name)
			assert.Equal(t, 1, strings.Count(log.String(), "the disk failed"), name)
		}
	}
	stacks(t, test)
	t.Run("middleware that swallows panics", func(t *testing.T) { test(t, foreign(swallowPanics)) })
}

func TestErrAbortHandlerKeepsItsMeaning(t *testing.T) {
	test := func(t *testing.T, layers ...layer) {
		abort := func(body string) handler.Handler {
			return adapt(func(w http.ResponseWriter, _ *http.Request) {
				write(w, body)
				panic(http.ErrAbortHandler)
			})
		}
		for name, h := range map[string]handler.Handler{
			"panic":    handler.Func(func(*handler.Request) (handler.Response, error) { panic(http.ErrAbortHandler) }),
			"returned": answer(handler.Response{}, http.ErrAbortHandler),
			"small":    abort("half"),
			"large":    abort(large),
		} {
			server, log := serve(t, h, layers...)
			res, err := server.Client.Get(server.URL)
			if err == nil {
				_, err = io.ReadAll(res.Body)
				_ = res.Body.Close()
			}
			assert.ErrorContains(t, err, "EOF", name)
			assert.Empty(t, log.String(), name)
		}
	}
	stacks(t, test)
	t.Run("middleware that swallows panics", func(t *testing.T) { test(t, foreign(swallowPanics)) })
}

func TestABodyShorterThanDeclaredIsNotPassedOffAsWhole(t *testing.T) {
	short := func(body string) handler.Handler {
		return adapt(func(w http.ResponseWriter, _ *http.Request) {
			w.Header().Set("Content-Length", "1000000")
			write(w, body)
		})
	}
	server, log := serve(t, short("half"))
	assert.Equal(t, 500, server.Get("/").Status)
	assert.Contains(t, log.String(), "4 of the 1000000 bytes")

	// A layer that transforms the body removes the length that would give it away.
	server, _ = serve(t, short(large), pipeline.After(func(_ *handler.Request, res handler.Response, err error) (handler.Response, error) {
		return res.WithStream(res.WriteBody), err
	}))
	_, err := server.Open("/").Rest()
	assert.ErrorIs(t, err, io.ErrUnexpectedEOF)
}

// abandon answers without waiting for next, which it gives a cancelled context.
func abandon(wait bool) pipeline.MiddlewareFunc {
	return func(req *handler.Request, next handler.Handler) (handler.Response, error) {
		ctx, cancel := context.WithCancel(req.Context())
		cancel()
		returned := make(chan struct{})
		go func() {
			defer close(returned)
			_, _ = next.Handle(req.WithContext(ctx))
		}()
		if wait {
			<-returned
		}
		return handler.Text(503, "gave up"), nil
	}
}

func TestAnAbandonedHandlersAbortSparesTheAnswer(t *testing.T) {
	// httputil.ReverseProxy does this when its context ends during a body.
	h := adapt(func(_ http.ResponseWriter, r *http.Request) {
		<-r.Context().Done()
		panic(http.ErrAbortHandler)
	})
	stacks(t, func(t *testing.T, layers ...layer) {
		server, _ := serve(t, h, append([]layer{abandon(true)}, layers...)...)
		assert.Equal(t, "gave up", server.Get("/").Body)
	})
}

func TestAnAbandonedHandlerCannotDisturbTheAnswer(t *testing.T) {
	server, _ := serve(t, adapt(func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("X-Late", "yes")
		w.WriteHeader(103)
		write(w, large)
	}), abandon(false))
	for range 300 {
		reply := server.Get("/")
		require.Equal(t, "gave up", reply.Body)
		require.Empty(t, reply.Header.Get("X-Late"))
	}
}

type closeCounter struct {
	io.Reader
	closed atomic.Int32
}

func (c *closeCounter) Close() error { c.closed.Add(1); return nil }

// drops runs test with each way in which a response may never be sent.
func drops(t *testing.T, test func(t *testing.T, method string, drop func(handler.Handler) handler.Handler)) {
	after := func(change func(handler.Response) (handler.Response, error)) func(handler.Handler) handler.Handler {
		return func(h handler.Handler) handler.Handler {
			return handler.Func(func(req *handler.Request) (handler.Response, error) {
				res, _ := h.Handle(req)
				return change(res)
			})
		}
	}
	for name, drop := range map[string]func(handler.Handler) handler.Handler{
		"replaced": after(func(handler.Response) (handler.Response, error) { return handler.Text(200, "other"), nil }),
		"new body": after(func(res handler.Response) (handler.Response, error) { return res.WithBody("other"), nil }),
		"error":    after(func(res handler.Response) (handler.Response, error) { return res, io.EOF }),
		"panic":    after(func(handler.Response) (handler.Response, error) { panic("oops") }),
		"304":      after(func(res handler.Response) (handler.Response, error) { return res.WithStatus(304), nil }),
	} {
		t.Run(name, func(t *testing.T) { test(t, "GET", drop) })
	}
	t.Run("HEAD", func(t *testing.T) { test(t, "HEAD", func(h handler.Handler) handler.Handler { return h }) })
}

func TestADroppedHandlerIsReleased(t *testing.T) {
	stacks(t, func(t *testing.T, layers ...layer) {
		drops(t, func(t *testing.T, method string, drop func(handler.Handler) handler.Handler) {
			released := make(chan error, 1)
			h := adapt(func(w http.ResponseWriter, r *http.Request) {
				_, err := io.WriteString(w, large)
				<-r.Context().Done()
				released <- err
			})
			if len(layers) > 0 {
				h = pipeline.Chain(h, layers...)
			}
			server, _ := serve(t, drop(h))
			assert.NotContains(t, server.Do(method, "/", nil).Body, "0123")
			assert.Error(t, rig.Await(t, released))
		})
	})
}

func TestAnotherRouterWaitsForADroppedHandler(t *testing.T) {
	params := make(chan string, 1)
	router := chi.NewRouter()
	router.Use(pipeline.ToMiddleware(stamp()), pipeline.ToMiddleware(stamp()))
	router.Head("/{id}", func(w http.ResponseWriter, r *http.Request) {
		write(w, large) // an answer to HEAD drops it
		time.Sleep(20 * time.Millisecond)
		params <- chi.URLParam(r, "id")
	})
	rig.ServeHandler(t, router).Do("HEAD", "/7", nil)
	require.Len(t, params, 1, "chi has taken its route context back while the handler still runs")
	assert.Equal(t, "7", <-params)
}

func TestADroppedReaderIsClosedOnce(t *testing.T) {
	drops(t, func(t *testing.T, method string, drop func(handler.Handler) handler.Handler) {
		body := &closeCounter{Reader: strings.NewReader("unsent")}
		observe, done := completions()
		server, _ := serve(t, drop(pipeline.Chain(answer(handler.Reader(200, "text/plain", body), nil))), observe)
		assert.NotContains(t, server.Do(method, "/", nil).Body, "unsent")
		rig.Await(t, done)
		assert.EqualValues(t, 1, body.closed.Load())
	})
}

func TestADroppedHandlersPanicIsLogged(t *testing.T) {
	server, log := serve(t, adapt(func(w http.ResponseWriter, _ *http.Request) {
		write(w, large)
		panic("after the drop")
	}), pipeline.After(func(*handler.Request, handler.Response, error) (handler.Response, error) {
		return handler.Empty(204), nil
	}))
	assert.Equal(t, 204, server.Get("/").Status)
	log.AwaitText(t, "after the drop")
}

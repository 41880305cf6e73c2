package nethttp

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"

	chimw "github.com/go-chi/chi/v5/middleware"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/pipeline"
	"github.com/shallot/shallot/tests/internal/rig"
)

func describeRoute(w http.ResponseWriter, r *http.Request) {
	write(w, r.Pattern+"|"+r.PathValue("id")+"|"+r.PathValue("*"))
}

func TestAHandlerGetsPatternAndPathValues(t *testing.T) {
	mux := http.NewServeMux()
	mux.Handle("GET /mux/{id}", pipeline.ToMiddleware(stamp())(http.HandlerFunc(describeRoute)))
	s := newService(t, `routes: {http: [{path: "/named/{id}", handler: describe}]}`)
	s.c.Register("describe", describeRoute)
	s.Mount("/old/", http.HandlerFunc(describeRoute))
	s.Mount("/mux", mux)
	server := rig.Serve(t, s.app)

	assert.Equal(t, "/named/{id}|a/b|", server.Get("/named/a%2Fb").Body)
	assert.Equal(t, "/old/*||a/b", server.Do("PURGE", "/old/a/b", nil).Body)
	assert.Equal(t, "/old/*||", server.Get("/old").Body)
	assert.Equal(t, "GET /mux/{id}|7|7", server.Get("/mux/7").Body, "an inner router's match stands")
}

func TestAChainInServeMuxSeesItsRoute(t *testing.T) {
	mux := http.NewServeMux()
	mux.Handle("GET /users/{id}", pipeline.ToHandler(handler.Func(func(req *handler.Request) (handler.Response, error) {
		return handler.Text(200, req.Route().Pattern()+" "+req.Param("id")), nil
	})))
	assert.Equal(t, "/users/{id} 7", rig.ServeHandler(t, mux).Get("/users/7").Body)
}

func TestSmallBodiesAreBufferedAndOthersStream(t *testing.T) {
	for name, c := range map[string]struct {
		body  string
		flush bool
		kind  handler.Kind
	}{
		"small":        {"hello", false, handler.Buffered},
		"at the limit": {large[:64<<10], false, handler.Buffered},
		"past it":      {large[:64<<10+1], false, handler.Streamed},
		"flushed":      {"hello", true, handler.Streamed},
	} {
		t.Run(name, func(t *testing.T) {
			server, _ := serve(t, adapt(func(w http.ResponseWriter, _ *http.Request) {
				w.Header().Set("X-Secret", "inner")
				w.WriteHeader(202)
				write(w, c.body[:2])
				write(w, c.body[2:])
				if c.flush {
					w.(http.Flusher).Flush()
				}
			}), pipeline.After(func(_ *handler.Request, res handler.Response, err error) (handler.Response, error) {
				return res.WithoutHeader("X-Secret").WithHeader("X-Saw", fmt.Sprint(res.Status(), res.Kind())), err
			}))
			reply := server.Get("/")
			assert.Equal(t, fmt.Sprint(202, c.kind), reply.Header.Get("X-Saw"))
			assert.Empty(t, reply.Header.Get("X-Secret"))
			assert.Equal(t, "text/plain; charset=utf-8", reply.Header.Get("Content-Type"))
			assert.True(t, reply.Body == c.body)
		})
	}
}

func TestValuesKeysAndErrorsCarryOver(t *testing.T) {
	type contextKey struct{}
	key, failure := handler.NewKey[string]("key"), errors.New("the store is down")
	stacks(t, func(t *testing.T, layers ...layer) {
		var handled atomic.Int32
		s := newService(t, "")
		outer := pipeline.MiddlewareFunc(func(req *handler.Request, next handler.Handler) (handler.Response, error) {
			req = req.WithContext(context.WithValue(req.Context(), contextKey{}, "value"))
			res, err := next.Handle(key.Set(req, "typed"))
			assert.ErrorIs(t, err, failure)
			return res, err
		})
		s.Get("/{id}", pipeline.Chain(handler.Func(func(req *handler.Request) (handler.Response, error) {
			typed, _ := key.Get(req)
			req.StageHeader("X-Saw", fmt.Sprintln(typed, req.Context().Value(contextKey{}), req.Param("id")))
			return handler.Response{}, failure
		}), layers...), core.UseValue(outer))
		s.OnError(handler.ErrorFunc(func(_ *handler.Request, err error) (handler.Response, error) {
			handled.Add(1)
			return handler.Text(418, err.Error()), nil
		}))

		reply := rig.Serve(t, s.app).Get("/7")
		assert.Equal(t, 418, reply.Status)
		assert.Equal(t, "the store is down", reply.Body)
		assert.Equal(t, "typed value 7", reply.Header.Get("X-Saw"))
		assert.EqualValues(t, 1, handled.Load())
	})
}

func TestAGoValueCarriesOverToTheEnvelope(t *testing.T) {
	stacks(t, func(t *testing.T, layers ...layer) {
		s := newService(t, "middlewares: {http: [envelope]}")
		s.Get("/", pipeline.Chain(answer(handler.JSON(200, []int{1}), nil), layers...))
		assert.JSONEq(t, `{"code":0,"message":"OK","data":[1]}`, rig.Serve(t, s.app).Get("/").Body)
	})
}

func TestAHandlersOwnErrorHandlersApplyBehindAnAdapter(t *testing.T) {
	key := handler.NewKey[string]("key")
	own := handler.ErrorFunc(func(req *handler.Request, _ error) (handler.Response, error) {
		value, _ := key.Get(req)
		return handler.Text(422, value), nil
	})
	observe, done := completions()
	set := pipeline.Before(func(req *handler.Request) (*handler.Request, error) { return key.Set(req, "outer"), nil })
	server := rig.ServeHandler(t, pipeline.ToMiddleware(observe, set)(pipeline.ToHandler(answer(handler.Response{}, io.EOF), own)))

	reply := server.Get("/")
	assert.Equal(t, 422, reply.Status)
	assert.Equal(t, "outer", reply.Body)
	assert.ErrorIs(t, rig.Await(t, done).Err, io.EOF)
}

func TestAHandlerSeesTheHeadersThatOuterMiddlewareHasSet(t *testing.T) {
	outer := around(func(w http.ResponseWriter, r *http.Request, next http.Handler) {
		w.Header().Set("Link", "</a>")
		w.Header().Set("Cache-Control", "max-age=60")
		w.Header().Set("X-Trace", "t1")
		w.Header().Set("X-Staged", "outer")
		chimw.SetHeader("Content-Type", "application/json")(next).ServeHTTP(w, r)
	})
	stage := pipeline.Before(func(req *handler.Request) (*handler.Request, error) {
		req.StageHeader("X-Staged", "inner")
		return req, nil
	})
	inner := http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Add("Link", "</b>")
		w.Header().Del("Cache-Control")
		write(w, `"`+w.Header().Get("X-Trace")+`"`)
	})
	inApp, _ := serve(t, adapt(inner), pipeline.FromMiddleware(outer), foreign(passOn))
	alone := rig.ServeHandler(t, outer(pipeline.ToMiddleware(stage)(inner)))

	for _, server := range []*rig.Server{inApp, alone} {
		reply := server.Get("/")
		assert.Equal(t, `"t1"`, reply.Body)
		assert.Equal(t, "application/json", reply.Header.Get("Content-Type"))
		assert.Equal(t, []string{"</a>", "</b>"}, reply.Header["Link"])
		assert.NotContains(t, reply.Header, "Cache-Control")
	}
	assert.Equal(t, "inner", alone.Get("/").Header.Get("X-Staged"))
}

type doubling struct{ http.ResponseWriter }

func (d doubling) Write(p []byte) (int, error) {
	_, err := d.ResponseWriter.Write([]byte(string(p) + string(p)))
	return len(p), err
}

func TestMiddlewareMayChangeTheLengthOfABody(t *testing.T) {
	for _, body := range []string{"ab", large} {
		server, _ := serve(t, answer(handler.Text(200, body), nil), foreign(func(w http.ResponseWriter, r *http.Request, next http.Handler) {
			next.ServeHTTP(doubling{w}, r)
		}))
		assert.True(t, server.Get("/").Body == body+body)
	}
}

func TestMiddlewareMayReplaceTheContext(t *testing.T) {
	key := handler.NewKey[string]("key")
	server, _ := serve(t, handler.Func(func(req *handler.Request) (handler.Response, error) {
		value, _ := key.Get(req)
		return handler.Text(200, value), nil
	}), pipeline.Before(func(req *handler.Request) (*handler.Request, error) {
		return key.Set(req, "kept"), nil
	}), foreign(func(w http.ResponseWriter, r *http.Request, next http.Handler) {
		next.ServeHTTP(chimw.NewWrapResponseWriter(w, 1), r.WithContext(context.Background()))
	}))
	assert.Equal(t, "kept", server.Get("/").Body)
}

func TestMiddlewareThatReplacesContextAndWriterGetsAClearError(t *testing.T) {
	server, log := serve(t, answer(handler.Empty(204), nil), foreign(func(w http.ResponseWriter, r *http.Request, next http.Handler) {
		hideControls(w, r.WithContext(context.Background()), next)
	}))
	assert.Equal(t, 500, server.Get("/").Status)
	assert.Contains(t, log.String(), "passed on neither the context nor the writer")
}

func TestNextCalledTwiceReplaysTheBodyToAHandler(t *testing.T) {
	var calls atomic.Int32
	server, _ := serve(t, adapt(func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		write(w, fmt.Sprint(calls.Add(1), string(body)))
	}), pipeline.MiddlewareFunc(func(req *handler.Request, next handler.Handler) (handler.Response, error) {
		_, err := req.ReadBody(100)
		assert.NoError(t, err)
		_, _ = next.Handle(req)
		return next.Handle(req)
	}), foreign(passOn))
	assert.Equal(t, "2sent", server.Do("POST", "/", strings.NewReader("sent")).Body)
}

func TestAHandlersPanicBecomesAnError(t *testing.T) {
	stacks(t, func(t *testing.T, layers ...layer) {
		observe, done := completions()
		server, log := serve(t, adapt(func(w http.ResponseWriter, _ *http.Request) {
			write(w, "half")
			panic("the secret")
		}), append([]layer{observe}, layers...)...)

		reply := server.Get("/")
		assert.Equal(t, 500, reply.Status)
		assert.JSONEq(t, `{"title":"Internal Server Error","status":500}`, reply.Body)
		var panicked *handler.PanicError
		require.ErrorAs(t, rig.Await(t, done).Err, &panicked)
		assert.Contains(t, string(panicked.Stack), "adapter_test.go")
		assert.Equal(t, 1, strings.Count(log.String(), "request failed"))
	})
}

func TestExitAllSendsItsStreamWholeThroughAnAdapter(t *testing.T) {
	stacks(t, func(t *testing.T, layers ...layer) {
		server, _ := serve(t, answer(handler.Response{}, handler.ExitAll(handler.Reader(403, "text/plain", strings.NewReader("no")))), layers...)
		reply := server.Get("/")
		assert.Equal(t, 403, reply.Status)
		assert.Equal(t, "no", reply.Body)
	})
}

func TestHeadThroughAnAdapterHasTheLengthAndNoBody(t *testing.T) {
	stacks(t, func(t *testing.T, layers ...layer) {
		server, _ := serve(t, answer(handler.Text(200, "hello"), nil), layers...)
		conn := server.Dial()
		conn.Send("HEAD / HTTP/1.1\r\nHost: x\r\nConnection: close\r\n\r\n")
		sent, err := io.ReadAll(conn.In)
		require.NoError(t, err)
		assert.Contains(t, string(sent), "Content-Length: 5\r\n")
		assert.True(t, strings.HasSuffix(string(sent), "\r\n\r\n"))
	})
}

func TestAnAppMountsInsideAnother(t *testing.T) {
	key := handler.NewKey[string]("key")
	inner := newService(t, "")
	inner.Get("/users/{id}", handler.Func(func(req *handler.Request) (handler.Response, error) {
		value, _ := key.Get(req)
		return handler.Text(200, value+" "+req.Param("id")), nil
	}))
	inner.Get("/plain/{id}", adapt(describeRoute))
	h, err := inner.app.Handler("http")
	require.NoError(t, err)
	outer := newService(t, "")
	outer.Mount("/v1", http.StripPrefix("/v1", h), core.UseValue(pipeline.Before(func(req *handler.Request) (*handler.Request, error) {
		return key.Set(req, "outer"), nil
	})))
	server := rig.Serve(t, outer.app)

	assert.Equal(t, "outer 7", server.Get("/v1/users/7").Body)
	assert.Equal(t, "/plain/{id}|7|plain/7", server.Get("/v1/plain/7").Body)
}

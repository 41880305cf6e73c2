package main

import (
	"compress/zlib"
	"context"
	"io"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/core/shallottest"
	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/pipeline"
)

type result struct {
	res handler.Response
	err error
}

func timeout(after time.Duration) pipeline.MiddlewareFunc {
	return func(req *handler.Request, next handler.Handler) (handler.Response, error) {
		deadline, cancel := context.WithTimeout(req.Context(), after)
		defer cancel()
		inner, follow := req.WithLeader(deadline)
		done := make(chan result, 1)
		req.Go(func() error {
			res, err := next.Handle(inner)
			done <- result{res, err}
			return nil
		})
		select {
		case r := <-done:
			follow(req.Context()) // a stream may go on past the deadline
			return r.res, r.err
		case <-deadline.Done():
			return handler.Response{}, handler.NewError(503, "too slow")
		}
	}
}

func deflate(req *handler.Request, next handler.Handler) (handler.Response, error) {
	req.StageHeader("Vary", "Accept-Encoding")
	plain, err := next.Handle(req)
	if err != nil || plain.Kind() != handler.Buffered || !strings.Contains(req.HTTP().Header.Get("Accept-Encoding"), "deflate") {
		return plain, err
	}
	var body strings.Builder
	w := zlib.NewWriter(&body)
	_, _ = io.WriteString(w, plain.Body()) // a Builder can't fail
	err = w.Close()
	return plain.WithBody(body.String()).WithHeader("Content-Encoding", "deflate").EncodedFrom(plain), err
}

func TestShutdownWaitsForAHandlerThatAnOwnTimeoutGaveUpOn(t *testing.T) {
	app, answered := core.New(nil, nil), make(chan struct{})
	var ended atomic.Value
	app.Router("http").Get("/", handler.Func(func(req *handler.Request) (handler.Response, error) {
		<-answered
		time.Sleep(50 * time.Millisecond)
		ended.Store(req.Context().Err())
		return handler.Empty(204), nil
	}), core.UseFunc(timeout(time.Millisecond)))
	assert.Equal(t, 503, shallottest.App(t, app).Get("/").Status)
	close(answered)
	require.NoError(t, app.Shutdown(t.Context()))
	assert.Equal(t, context.DeadlineExceeded, ended.Load())
}

func TestAStreamOutlivesAnOwnTimeout(t *testing.T) {
	app := core.New(nil, nil)
	app.Router("http").Get("/", handler.Func(func(req *handler.Request) (handler.Response, error) {
		return handler.Stream(200, "text/plain", func(_ context.Context, w handler.StreamWriter) error {
			_, _ = io.WriteString(w, "alive")
			return req.Context().Err() // the layer has cancelled its deadline by now
		}), nil
	}), core.UseFunc(timeout(time.Hour)))
	assert.Equal(t, "alive", shallottest.App(t, app).Get("/").Body)
}

func TestAHookCanAddToABodyInAnOwnCoding(t *testing.T) {
	app := core.New(nil, nil)
	r := app.Router("http")
	r.Get("/{page}", handler.Func(func(*handler.Request) (handler.Response, error) { return handler.Text(200, "page"), nil }), core.UseFunc(deflate))
	r.Hook("/signed", pipeline.BeforeOutput, pipeline.HookFunc(func(c *pipeline.HookCall) error {
		_, err := io.WriteString(c, ", signed")
		return err
	}))
	client := shallottest.App(t, app)
	get := func(path string) shallottest.Response {
		req, err := http.NewRequest(http.MethodGet, path, nil)
		require.NoError(t, err)
		req.Header.Set("Accept-Encoding", "deflate")
		return client.Do(req)
	}

	encoded, err := zlib.NewReader(strings.NewReader(get("/other").Body))
	require.NoError(t, err)
	text, err := io.ReadAll(encoded)
	require.NoError(t, err)
	assert.Equal(t, "page", string(text))

	signed := get("/signed")
	assert.Equal(t, "page, signed", signed.Body)
	assert.Empty(t, signed.Header.Get("Content-Encoding"))
}

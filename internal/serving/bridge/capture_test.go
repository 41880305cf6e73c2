package bridge

import (
	"context"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/internal/serving/chain"
	"github.com/shallot/shallot/internal/serving/exchange"
)

func newRequest() *handler.Request {
	x := exchange.New(httptest.NewRecorder(), httptest.NewRequest(http.MethodGet, "/", nil), exchange.Standalone(), "")
	return (*handler.Request)(x.First())
}

func TestOnlyHeadersThatChangedBeforeTheStatusTravel(t *testing.T) {
	req := aroundKey.Set(newRequest(), http.Header{"Kept": {"1"}, "Changed": {"1"}, "Removed": {"1"}})
	res, err := Call(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Add("Changed", "2")
		w.Header().Del("Removed")
		w.Header()["Content-Type"] = nil
		_, _ = io.WriteString(w, "<html>")
		w.Header().Set("Late", "1")
	}), req)
	require.NoError(t, err)

	sent := http.Header{"Kept": {"outer"}, "Removed": {"outer"}}
	exchange.Response(res).CopyHeaders(sent, nil)
	assert.Equal(t, http.Header{"Kept": {"outer"}, "Changed": {"1", "2"}, "Content-Type": nil}, sent)
}

func TestATrailerWithThePrefixWinsOverADeclaredOne(t *testing.T) {
	res, err := Call(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Trailer", "x-a, X-B, X-Unset")
		w.WriteHeader(http.StatusOK)
		w.Header().Set("X-A", "declared")
		w.Header().Set("X-B", "declared")
		w.Header().Set("X-C", "undeclared")
		w.Header().Set(http.TrailerPrefix+"x-b", "prefixed")
	}), newRequest())
	require.NoError(t, err)
	assert.Equal(t, http.Header{"X-A": {"declared"}, "X-B": {"prefixed"}}, exchange.Response(res).Stream().Trailer())
}

func TestAddingToASharedBodyLeavesTheOriginalAlone(t *testing.T) {
	whole := strings.Clone("shared and more")
	res, err := Adapt(func(next http.Handler) http.Handler {
		return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			next.ServeHTTP(w, r)
			_, _ = io.WriteString(w, "!!")
		})
	}).Process(newRequest(), handler.Func(func(*handler.Request) (handler.Response, error) { return handler.Text(200, whole[:6]), nil }))
	require.NoError(t, err)
	assert.Equal(t, "shared!!", res.Body())
	assert.Equal(t, "shared and more", whole)
}

type recorded struct{ strings.Builder }

func (*recorded) Flush() error { return nil }

func TestACommittedHandlerWaitsUntilItsBodyIsSentOrDropped(t *testing.T) {
	for _, send := range []bool{true, false} {
		req, flushed := newRequest(), make(chan error, 1)
		res, err := Call(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
			_, _ = io.WriteString(w, "before ")
			flushed <- http.NewResponseController(w).Flush()
			_, _ = io.WriteString(w, "after")
		}), req)
		require.NoError(t, err)
		require.Empty(t, flushed)
		if !send {
			chain.ExchangeOf(req).Finish(exchange.Result{})
			assert.ErrorIs(t, <-flushed, exchange.ErrFinished)
			continue
		}
		var body recorded
		require.NoError(t, res.WriteBody(t.Context(), &body))
		assert.Equal(t, "before after", body.String())
		assert.ErrorIs(t, res.WriteBody(t.Context(), &body), exchange.ErrFinished)
	}
}

func TestNeighboursShareACallOnlyIfTheNextLosesNothing(t *testing.T) {
	type passOn = func(w http.ResponseWriter, r *http.Request) (http.ResponseWriter, *http.Request)
	for name, c := range map[string]struct {
		pass   passOn
		shared bool
	}{
		"as given": {func(w http.ResponseWriter, r *http.Request) (http.ResponseWriter, *http.Request) { return w, r }, true},
		"no controls": {func(w http.ResponseWriter, r *http.Request) (http.ResponseWriter, *http.Request) {
			return struct{ http.ResponseWriter }{w}, r
		}, false},
		"another context": {func(w http.ResponseWriter, r *http.Request) (http.ResponseWriter, *http.Request) {
			return w, r.WithContext(context.Background())
		}, false},
	} {
		var calls []*call
		noting := func(next http.Handler) http.Handler {
			return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
				calls = append(calls, callOf(r.Context()))
				next.ServeHTTP(c.pass(w, r))
			})
		}
		inner, end := Adapt(noting), handler.Func(func(*handler.Request) (handler.Response, error) { return handler.Empty(204), nil })
		res, err := Adapt(noting).Process(newRequest(), &chain.Link{Process: inner.Process, Layer: inner, Next: chain.End(end)})
		require.NoError(t, err, name)
		assert.Equal(t, 204, res.Status(), name)
		assert.Equal(t, c.shared, calls[0] == calls[1], name)
	}
}

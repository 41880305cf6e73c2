package bench

import (
	"context"
	"errors"
	"net/http"
	"net/http/httptest"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/di"
	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/handler/bind"
	"github.com/shallot/shallot/pipeline"
)

type (
	buyer     struct{ name string }
	tenant    struct{ name string }
	warehouse struct{ stock int }
	orders    struct {
		*tenant
		*warehouse
	}
)

var (
	buyerKey  = handler.NewKey[*buyer]("buyer")
	tenantKey = handler.NewKey[*tenant]("tenant")
)

// newOrders isn't inlined, so that its result is on the heap either way, as a real repository is.
//
//go:noinline
func newOrders(t *tenant, w *warehouse) *orders { return &orders{t, w} }

func place(_ context.Context, in *order, b *buyer, o *orders) (*receipt, error) {
	return &receipt{o.name + " " + b.name, in.Product, min(in.Quantity, o.stock)}, nil
}

func list(_ context.Context, in *listing, _ *buyer, o *orders) ([]book, error) {
	return listBooks(o.name, in.Count), nil
}

// scopedPeers serves one action with a key and a scoped value: as parameters, and
// looked up by hand in an action that the compiler calls and in one that reflection does.
func scopedPeers[In, Out any](tb testing.TB, action func(context.Context, *In, *buyer, *orders) (Out, error), request func() *http.Request) map[string]http.Handler {
	stock, ann, north := &warehouse{9}, &buyer{"ann"}, &tenant{"north"}
	byHand := func(ctx context.Context, in *In) (out Out, err error) {
		b, hasBuyer := buyerKey.From(ctx)
		t, hasTenant := tenantKey.From(ctx)
		if !hasBuyer || !hasTenant {
			return out, errors.New("a key is missing")
		}
		return action(ctx, in, b, newOrders(t, stock))
	}
	handlers, answers := map[string]http.Handler{}, map[string]bool{}
	for name, h := range map[string]handler.Handler{"parameters": bind.Func(action), "compiled": bind.Handler(byHand), "reflected": bind.Func(byHand)} {
		c := di.New()
		c.Provide(stock)
		c.Scoped(newOrders)
		c.Register("auth", func(req *handler.Request, next handler.Handler) (handler.Response, error) {
			return next.Handle(buyerKey.Set(tenantKey.Set(req, north), ann))
		}, di.Declare(pipeline.Contract{Provides: pipeline.Keys{buyerKey, tenantKey}}))
		app := core.New(nil, c)
		app.Router("http").Handle("GET,POST", "/stores/:store/:what", h, core.Use("auth"))
		var err error
		handlers[name], err = app.Handler("http")
		require.NoError(tb, err)
		answer := httptest.NewRecorder()
		handlers[name].ServeHTTP(answer, request())
		require.Equal(tb, http.StatusOK, answer.Code, name)
		answers[answer.Body.String()] = true
	}
	require.Len(tb, answers, 1)
	return handlers
}

func smallPost() *http.Request { return orderRequest(orderBody) }

func typedGet() *http.Request {
	return httptest.NewRequest(http.MethodGet, "/stores/north/books?count=10", nil)
}

func TestParametersAndLookUpsAnswerAlike(t *testing.T) {
	scopedPeers(t, place, smallPost)
	scopedPeers(t, list, typedGet)
}

func BenchmarkScoped(b *testing.B) {
	report := func(b *testing.B, times results) {
		b.ReportMetric(times.ratio("parameters", "compiled"), "x-compiled")
		b.ReportMetric(times.ratio("parameters", "reflected"), "x-reflected")
	}
	b.Run("POST", func(b *testing.B) { report(b, race(b, typedRunners(scopedPeers(b, place, smallPost), smallPost))) })
	b.Run("GET", func(b *testing.B) { report(b, race(b, typedRunners(scopedPeers(b, list, typedGet), typedGet))) })
}

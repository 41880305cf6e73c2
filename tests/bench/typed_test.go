package bench

import (
	"context"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/gin-gonic/gin"
	"github.com/stretchr/testify/require"

	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/handler/bind"
)

const orderBody = `{"email":"buyer@example.com","product":"A field guide to onions","quantity":3,"tags":["gift","express"]}`

// order has both frameworks' tags, for the same rules.
type order struct {
	Store    string   `json:"-" path:"store"`
	Email    string   `json:"email" validate:"required,max=100" binding:"required,max=100"`
	Product  string   `json:"product" validate:"required,min=3" binding:"required,min=3"`
	Quantity int      `json:"quantity" validate:"min=1,max=99" binding:"min=1,max=99"`
	Tags     []string `json:"tags" validate:"max=5" binding:"max=5"`
}

type receipt struct {
	Store    string `json:"store"`
	Product  string `json:"product"`
	Quantity int    `json:"quantity"`
}

func typedPeers(tb testing.TB) map[string]http.Handler {
	app := core.New(nil, nil)
	app.Router("http").Post("/stores/:store/orders", bind.Handler(func(_ context.Context, in *order) (*receipt, error) {
		return &receipt{in.Store, in.Product, in.Quantity}, nil
	}))
	shallot, err := app.Handler("http")
	require.NoError(tb, err)

	gin.SetMode(gin.ReleaseMode)
	engine := gin.New()
	engine.POST("/stores/:store/orders", func(c *gin.Context) {
		var in order
		if err := c.ShouldBindJSON(&in); err != nil {
			c.AbortWithStatus(http.StatusUnprocessableEntity)
			return
		}
		c.JSON(http.StatusOK, &receipt{c.Param("store"), in.Product, in.Quantity})
	})

	handlers := map[string]http.Handler{"shallot": shallot, "gin": engine}
	for name, h := range handlers {
		good, bad := httptest.NewRecorder(), httptest.NewRecorder()
		h.ServeHTTP(good, orderRequest(orderBody))
		h.ServeHTTP(bad, orderRequest(strings.Replace(orderBody, ":3,", ":0,", 1)))
		require.JSONEq(tb, `{"store":"north","product":"A field guide to onions","quantity":3}`, good.Body.String(), name)
		require.Equal(tb, http.StatusUnprocessableEntity, bad.Code, name)
	}
	return handlers
}

func orderRequest(body string) *http.Request {
	r := httptest.NewRequest(http.MethodPost, "/stores/north/orders", strings.NewReader(body))
	r.Header.Set("Content-Type", "application/json")
	return r
}

func TestTypedPeersBindAndValidateAlike(t *testing.T) { typedPeers(t) }

func BenchmarkTypedAction(b *testing.B) {
	b.ReportMetric(race(b, typedRunners(typedPeers(b), smallPost)).ratio("shallot", "gin"), "x-gin")
}

func typedRunners(handlers map[string]http.Handler, request func() *http.Request) (runners []runner) {
	for name, h := range handlers {
		w, r, body := &sink{http.Header{}}, request(), strings.NewReader("")
		r.Body = io.NopCloser(body)
		runners = append(runners, runner{name: name, pass: func() int {
			const requests = 50
			for range requests {
				clear(w.header)
				body.Reset(orderBody)
				h.ServeHTTP(w, r)
			}
			return requests
		}})
	}
	return runners
}

package middleware_test

import (
	"fmt"
	"log"
	"net/http/httptest"

	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/di"
	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/middleware"
	"github.com/shallot/shallot/pipeline"
)

type Tenant struct{ ID, Plan string }

var TenantKey = handler.NewKey[Tenant]("tenant")

type Plans struct{ limits map[string]int }

func (*Plans) Contract() pipeline.Contract {
	return pipeline.Contract{Requires: pipeline.Keys{TenantKey}}
}

func (p *Plans) RateLimit(req *handler.Request) (client string, limit int, err error) {
	tenant, _ := TenantKey.Get(req)
	return tenant.ID, p.limits[tenant.Plan], nil
}

func ExampleRateLimitRule() {
	c := di.New()
	middleware.Register(c)
	c.Register("plans", &Plans{map[string]int{"free": 60, "paid": 6000}})
	c.Register("tenant", func(req *handler.Request, next handler.Handler) (handler.Response, error) {
		return next.Handle(TenantKey.Set(req, Tenant{"acme", "paid"}))
	}, di.Declare(pipeline.Contract{Provides: pipeline.Keys{TenantKey}}))

	app := core.New(nil, c)
	byPlan := middleware.RateLimitOptions{By: di.Use[middleware.RateLimitRule]("plans")}
	app.Router("http").Get("/", core.Ref("echo"), core.Use("tenant"), core.Use("rate-limit", core.With(byPlan)))
	h, err := app.Handler("http")
	if err != nil {
		log.Fatal(err)
	}

	w := httptest.NewRecorder()
	h.ServeHTTP(w, httptest.NewRequest("GET", "/", nil))
	fmt.Println(w.Header().Get("X-RateLimit-Remaining"), "of", w.Header().Get("X-RateLimit-Limit"))
	// Output: 5999 of 6000
}

package middleware_test

import (
	"fmt"
	"log"
	"net/http/httptest"
	"time"

	"github.com/shallot/shallot/config"
	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/di"
	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/middleware"
	"github.com/shallot/shallot/pipeline"
)

// The built-ins need no App: they are layers like any other.
func Example() {
	hello := handler.Func(func(req *handler.Request) (handler.Response, error) {
		return handler.Value(200, "hello, "+middleware.ClientIP(req).String()), nil
	})
	limit, err := middleware.NewRateLimit(middleware.RateLimitOptions{Limit: 1, Per: time.Minute})
	if err != nil {
		log.Fatal(err)
	}
	h := pipeline.ToHandler(pipeline.Chain(hello, middleware.NewEnvelope(), limit))

	for range 2 {
		w := httptest.NewRecorder()
		h.ServeHTTP(w, httptest.NewRequest("GET", "/", nil))
		fmt.Println(w.Body)
	}
	// Output:
	// {"code":0,"message":"OK","data":"hello, 192.0.2.1"}
	// {"code":429,"message":"the rate limit has been reached","data":null}
}

func ExampleRegister() {
	cfg, err := config.Parse("shallot.yaml", []byte(`
middlewares:
  http: [secure-headers]
routes:
  http:
    - {method: GET, path: /, handler: {use: respond, with: {body: hello}}}
`))
	if err != nil {
		log.Fatal(err)
	}
	c := di.New()
	middleware.Register(c)
	h, err := core.New(cfg, c).Handler("http")
	if err != nil {
		log.Fatal(err)
	}

	w := httptest.NewRecorder()
	h.ServeHTTP(w, httptest.NewRequest("GET", "/", nil))
	fmt.Println(w.Body, w.Header().Get("X-Frame-Options"))
	// Output: hello DENY
}

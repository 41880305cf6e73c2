package core_test

import (
	"fmt"
	"net/http/httptest"

	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/di"
	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/middleware"
)

func show(req *handler.Request) (handler.Response, error) {
	return handler.Text(200, fmt.Sprint(req.Route().Pattern(), " ", req.Params(), " ", req.Route().Meta("team"))), nil
}

func ExampleRouter() {
	c := di.New()
	middleware.Register(c)
	app := core.New(nil, c)

	r := app.Router("http")
	r.Use(core.Use("request-id", core.Priority(1)))    // the pattern /*, but outermost
	r.UseAt("/v2/admin/*", core.Use("secure-headers")) // any route under it, and its 404s
	r.Get("/healthz", core.Ref("health"))              // a handler from the container

	v2 := r.Group("/v2", core.Use("etag"), core.Meta("team", "shop"))
	v2.Get(`/users/{id:\d+}`, handler.Func(show))
	v2.Handle("PUT,PATCH", "/users/{id}", handler.Func(show), core.Without("etag"), core.MaxBody(1<<20))
	v2.Group("", core.Host("*.example.com")).Get("/files/*path", handler.Func(show))

	h, err := app.Handler("http")
	if err != nil {
		panic(err)
	}
	for _, url := range []string{"/v2/users/7", "http://cdn.example.com/v2/files/a/b.txt"} {
		w := httptest.NewRecorder()
		h.ServeHTTP(w, httptest.NewRequest("GET", url, nil))
		fmt.Println(w.Body)
	}
	// Output:
	// /v2/users/{id:\d+} map[id:7] shop
	// /v2/files/*path map[path:a/b.txt] shop
}

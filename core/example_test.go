package core_test

import (
	"fmt"
	"net/http/httptest"

	"github.com/shallot/shallot/config"
	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/di"
	"github.com/shallot/shallot/handler"
)

type TagOptions struct {
	Label string `yaml:"label"`
}

type Tag struct{ label string }

func NewTag(o TagOptions) *Tag { return &Tag{o.Label} }

func (t *Tag) Process(req *handler.Request, next handler.Handler) (handler.Response, error) {
	res, err := next.Handle(req)
	return res.WithBody(t.label + "(" + res.Body() + ")"), err
}

func hello(req *handler.Request) (handler.Response, error) {
	return handler.Text(200, "hello, "+req.Param("name")), nil
}

func Example() {
	cfg, err := config.Parse("service.yaml", []byte(`
middlewares:
  http:
    - {use: tag, with: {label: global}}
`))
	if err != nil {
		panic(err)
	}
	c := di.New()
	c.Register("tag", NewTag)

	app := core.New(cfg, c)
	v1 := app.Router("http").Group("/v1", core.Use("tag", core.With(TagOptions{Label: "group"})))
	v1.Get("/hello/{name}", handler.Func(hello), core.Use("tag", core.With(TagOptions{Label: "first"}), core.Priority(1)))

	h, err := app.Handler("http")
	if err != nil {
		panic(err)
	}
	w := httptest.NewRecorder()
	h.ServeHTTP(w, httptest.NewRequest("GET", "/v1/hello/world", nil))
	fmt.Println(w.Code, w.Body)
	// Output: 200 first(global(group(hello, world)))
}

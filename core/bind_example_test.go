package core_test

import (
	"context"
	"fmt"
	"net/http/httptest"

	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/handler/bind"
)

type Greeter struct{}

type GreetInput struct {
	bind.Meta `path:"/hello/{name}" method:"get"`
	Name      string `path:"name"`
}

func (Greeter) Greet(_ context.Context, in *GreetInput) (string, error) {
	return "hello, " + in.Name, nil
}

func ExampleRouter_Bind() {
	app := core.New(nil, nil)
	app.Router("http").Group("/v1").Bind(new(Greeter))

	h, err := app.Handler("http")
	if err != nil {
		fmt.Println(err)
		return
	}
	res := httptest.NewRecorder()
	h.ServeHTTP(res, httptest.NewRequest("GET", "/v1/hello/world", nil))
	fmt.Println(res.Body)
	// Output: hello, world
}

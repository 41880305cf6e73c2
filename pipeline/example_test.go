package pipeline_test

import (
	"fmt"
	"net/http/httptest"

	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/pipeline"
)

func announce(name string) pipeline.MiddlewareFunc {
	return func(req *handler.Request, next handler.Handler) (handler.Response, error) {
		fmt.Println(name, "in")
		defer fmt.Println(name, "out")
		return next.Handle(req)
	}
}

func hello(*handler.Request) (handler.Response, error) {
	fmt.Println("handler")
	return handler.Text(200, "hello"), nil
}

func Example() {
	h := pipeline.ToHandler(pipeline.Chain(handler.Func(hello), announce("a"), announce("b")))
	h.ServeHTTP(httptest.NewRecorder(), httptest.NewRequest("GET", "/", nil))
	// Output:
	// a in
	// b in
	// handler
	// b out
	// a out
}

func ExampleOrder() {
	layers := pipeline.Order(
		pipeline.Entry{Name: "log", Middleware: announce("log")},
		pipeline.Entry{Name: "cors", Middleware: announce("cors"), Priority: 3},
		pipeline.Entry{Name: "log", Middleware: announce("log again")},
	)
	h := pipeline.ToHandler(pipeline.Chain(handler.Func(hello), layers...))
	h.ServeHTTP(httptest.NewRecorder(), httptest.NewRequest("GET", "/", nil))
	// Output:
	// cors in
	// log in
	// handler
	// log out
	// cors out
}

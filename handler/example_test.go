package handler_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"

	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/pipeline"
)

var errNoSuchBook = handler.NewError(http.StatusNotFound, "no such book")

func showBook(req *handler.Request) (handler.Response, error) {
	req.StageHeader("X-Shelf", "fiction")
	if req.Param("id") != "7" {
		return handler.Response{}, fmt.Errorf("look it up: %w", errNoSuchBook)
	}
	return handler.JSON(http.StatusOK, map[string]string{"title": "Emma"}), nil
}

func Example() {
	mux := http.NewServeMux()
	mux.Handle("GET /books/{id}", pipeline.ToHandler(handler.Func(showBook)))

	for _, path := range []string{"/books/7", "/books/8"} {
		w := httptest.NewRecorder()
		mux.ServeHTTP(w, httptest.NewRequest("GET", path, nil))
		fmt.Println(w.Code, w.Header().Get("X-Shelf"), w.Body)
	}
	// Output:
	// 200 fiction {"title":"Emma"}
	// 404 fiction {"title":"Not Found","status":404,"detail":"no such book"}
}

func ExampleResponse() {
	plain := handler.Text(200, "hello")
	cached := plain.WithHeader("Cache-Control", "max-age=60")
	fmt.Printf("%q %q\n", plain.Header("Cache-Control"), cached.Header("Cache-Control"))
	// Output: "" "max-age=60"
}

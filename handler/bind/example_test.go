package bind_test

import (
	"context"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"

	"github.com/shallot/shallot/handler/bind"
	"github.com/shallot/shallot/pipeline"
)

func Example() {
	type Rename struct {
		ID    int    `path:"id"`
		Title string `json:"title" validate:"required"`
	}
	rename := func(_ context.Context, in *Rename) (string, error) {
		return fmt.Sprintf("book %d is now %s", in.ID, in.Title), nil
	}
	mux := http.NewServeMux()
	mux.Handle("PUT /books/{id}", pipeline.ToHandler(bind.Handler(rename)))

	for _, body := range []string{`{"id": 9, "title": "Emma"}`, `{}`} {
		req := httptest.NewRequest("PUT", "/books/7", strings.NewReader(body))
		req.Header.Set("Content-Type", "application/json")
		res := httptest.NewRecorder()
		mux.ServeHTTP(res, req)
		fmt.Println(res.Code, res.Body)
	}
	// Output:
	// 200 book 7 is now Emma
	// 422 {"title":"Unprocessable Entity","status":422,"detail":"some fields are not valid","errors":[{"field":"title","message":"is required"}]}
}

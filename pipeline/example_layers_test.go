package pipeline_test

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net/http"
	"net/http/httptest"
	"strings"

	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/pipeline"
)

func retry(req *handler.Request, next handler.Handler) (handler.Response, error) {
	if _, err := req.ReadBody(1 << 20); err != nil { // lets each call read the body
		return handler.Response{}, err
	}
	res, err := next.Handle(req)
	if err != nil {
		return next.Handle(req)
	}
	return res, nil
}

func ExampleMiddlewareFunc() {
	attempts := 0
	flaky := handler.Func(func(req *handler.Request) (handler.Response, error) {
		body, err := io.ReadAll(req.HTTP().Body)
		if attempts++; attempts == 1 {
			err = errors.New("not yet")
		}
		return handler.Text(200, string(body)), err
	})
	w := httptest.NewRecorder()
	h := pipeline.ToHandler(pipeline.Chain(flaky, pipeline.MiddlewareFunc(retry)))
	h.ServeHTTP(w, httptest.NewRequest("POST", "/", strings.NewReader("the same body")))
	fmt.Println(attempts, w.Body)
	// Output: 2 the same body
}

func missingFiles(_ *handler.Request, err error) (handler.Response, error) {
	if errors.Is(err, fs.ErrNotExist) {
		return handler.Problem(http.StatusNotFound, "no such document"), nil // stops here
	}
	return handler.Response{}, err // goes to the next handler
}

func ExampleToHandler() {
	open := handler.Func(func(*handler.Request) (handler.Response, error) {
		return handler.Response{}, fmt.Errorf("open report.pdf: %w", fs.ErrNotExist)
	})
	w := httptest.NewRecorder()
	pipeline.ToHandler(open, handler.ErrorFunc(missingFiles)).ServeHTTP(w, httptest.NewRequest("GET", "/", nil))
	fmt.Println(w.Body)
	// Output: {"title":"Not Found","status":404,"detail":"no such document"}
}

func ExampleHooks() {
	greet := pipeline.HookFunc(func(c *pipeline.HookCall) error {
		_, err := fmt.Fprintf(c, "[%s]", c.Event())
		return err
	})
	hooks := pipeline.Hooks(map[pipeline.Event][]pipeline.Hook{pipeline.BeforeServe: {greet}, pipeline.AfterServe: {greet}})
	w := httptest.NewRecorder()
	pipeline.ToHandler(pipeline.Chain(handler.Func(hello), hooks)).ServeHTTP(w, httptest.NewRequest("GET", "/", nil))
	fmt.Println(w.Body)
	// Output:
	// handler
	// [before_serve]hello[after_serve]
}

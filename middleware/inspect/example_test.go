package inspect_test

import (
	"fmt"
	"log"
	"net/http"
	"net/http/httptest"
	"strings"

	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/di"
	"github.com/shallot/shallot/middleware/inspect"
)

func Example() {
	c := di.New()
	inspect.Register(c)
	app := core.New(nil, c)
	app.Router("http").Get("/pipeline", core.Ref("inspect"))
	h, err := app.Handler("http")
	if err != nil {
		log.Fatal(err)
	}

	w := httptest.NewRecorder()
	h.ServeHTTP(w, httptest.NewRequest(http.MethodGet, "/pipeline", nil))
	fmt.Println(w.Code, w.Header().Get("Content-Type"), strings.Contains(w.Body.String(), `"/pipeline"`))
	// Output: 200 text/html; charset=utf-8 true
}

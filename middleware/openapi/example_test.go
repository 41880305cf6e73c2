package openapi_test

import (
	"encoding/json"
	"fmt"
	"log"
	"maps"
	"net/http"
	"net/http/httptest"
	"slices"

	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/di"
	"github.com/shallot/shallot/middleware"
	"github.com/shallot/shallot/middleware/openapi"
)

func Example() {
	c := di.New()
	middleware.Register(c)
	openapi.Register(c)
	app := core.New(nil, c)
	app.Router("http").Get("/healthz", core.Ref("health"))
	app.Router("http").Get("/openapi.json", core.Ref("openapi"))
	h, err := app.Handler("http")
	if err != nil {
		log.Fatal(err)
	}

	w := httptest.NewRecorder()
	h.ServeHTTP(w, httptest.NewRequest(http.MethodGet, "/openapi.json", nil))
	var document struct{ Paths map[string]any }
	if err := json.NewDecoder(w.Body).Decode(&document); err != nil {
		log.Fatal(err)
	}
	fmt.Println(slices.Sorted(maps.Keys(document.Paths)))
	// Output: [/healthz]
}

package prometheus_test

import (
	"fmt"
	"log"
	"net/http"
	"net/http/httptest"
	"strings"

	"github.com/shallot/shallot/middleware"
	"github.com/shallot/shallot/middleware/prometheus"
	"github.com/shallot/shallot/pipeline"
)

func Example() {
	metrics, err := prometheus.NewMetrics(prometheus.MetricsOptions{}, nil)
	if err != nil {
		log.Fatal(err)
	}
	mux := http.NewServeMux()
	mux.Handle("GET /users/{id}", pipeline.ToHandler(pipeline.Chain(middleware.NewEcho(), metrics)))
	mux.Handle("GET /metrics", pipeline.ToHandler(metrics))

	mux.ServeHTTP(httptest.NewRecorder(), httptest.NewRequest("GET", "/users/7", nil))
	scrape := httptest.NewRecorder()
	mux.ServeHTTP(scrape, httptest.NewRequest("GET", "/metrics", nil))
	for line := range strings.Lines(scrape.Body.String()) {
		if strings.HasPrefix(line, "http_requests_total") {
			fmt.Print(line)
		}
	}
	// Output: http_requests_total{method="GET",route="/users/{id}",server="",status="200"} 1
}

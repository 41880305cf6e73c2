package otel_test

import (
	"fmt"
	"log"
	"net/http"
	"net/http/httptest"

	sdktrace "go.opentelemetry.io/otel/sdk/trace"
	"go.opentelemetry.io/otel/sdk/trace/tracetest"

	"github.com/shallot/shallot/middleware"
	"github.com/shallot/shallot/middleware/otel"
	"github.com/shallot/shallot/pipeline"
)

func Example() {
	spans := tracetest.NewSpanRecorder()
	tracing, err := otel.NewTracing(otel.TracingOptions{}, sdktrace.NewTracerProvider(sdktrace.WithSpanProcessor(spans)))
	if err != nil {
		log.Fatal(err)
	}
	mux := http.NewServeMux()
	mux.Handle("GET /users/{id}", pipeline.ToHandler(pipeline.Chain(middleware.NewEcho(), tracing)))

	mux.ServeHTTP(httptest.NewRecorder(), httptest.NewRequest("GET", "/users/7", nil))
	fmt.Println(spans.Ended()[0].Name())
	// Output: GET /users/{id}
}

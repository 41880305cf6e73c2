package otel

import (
	"log/slog"
	"os"
	"slices"
	"strings"

	"go.opentelemetry.io/contrib/propagators/autoprop"
	"go.opentelemetry.io/otel/propagation"

	"github.com/shallot/shallot/internal/httptext"
)

// listIn returns the items of a variable's comma-separated list, each once.
func listIn(value string) (items []string) {
	for _, item := range httptext.Items([]string{value}) {
		if !slices.Contains(items, item) {
			items = append(items, item)
		}
	}
	return items
}

// choicesIn returns the known names that a variable lists, in any case. As the
// specification asks, an unknown one is warned of and passed over.
func choicesIn(variable string, known func(string) bool, log *slog.Logger) []string {
	return slices.DeleteFunc(listIn(strings.ToLower(os.Getenv(variable))), func(name string) bool {
		if known(name) {
			return false
		}
		log.Warn("tracing: "+variable+" has an unknown value, which is passed over", "value", name)
		return true
	})
}

func among(names ...string) func(string) bool {
	return func(name string) bool { return slices.Contains(names, name) }
}

// newPropagator obeys OTEL_PROPAGATORS. It also returns the headers that the
// propagator reads, whose incoming values must not be passed on.
func newPropagator(log *slog.Logger) (_ propagation.TextMapPropagator, headers []string, err error) {
	names := choicesIn("OTEL_PROPAGATORS", func(name string) bool {
		_, err := autoprop.TextMapPropagator(name)
		return err == nil
	}, log)
	if len(names) == 0 {
		names = []string{"tracecontext", "baggage"}
	}
	propagator, err := autoprop.TextMapPropagator(names...)
	if err != nil {
		return nil, nil, err
	}
	headers = slices.Clone(propagator.Fields())
	if slices.Contains(names, "b3") || slices.Contains(names, "b3multi") { // each reads both forms
		headers = append(headers, "b3", "x-b3-traceid", "x-b3-spanid", "x-b3-parentspanid", "x-b3-sampled", "x-b3-flags")
	}
	return propagator, headers, nil
}

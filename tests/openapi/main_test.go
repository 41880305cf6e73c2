// Package openapi_test holds the OpenAPI document to what a service really does.
package openapi_test

import (
	"context"
	"encoding/json"
	"log/slog"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/shallot/shallot/cmd/cli"
	"github.com/shallot/shallot/config"
	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/di"
	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/handler/bind"
	"github.com/shallot/shallot/internal/conform"
	"github.com/shallot/shallot/middleware"
	"github.com/shallot/shallot/middleware/openapi"
)

func container() *di.Container {
	c := di.New()
	c.Provide(slog.New(slog.DiscardHandler))
	middleware.Register(c)
	openapi.Register(c)
	return c
}

func appWith(c *di.Container, yaml string) *core.App {
	if yaml == "" {
		return core.New(nil, c)
	}
	cfg, _ := config.Parse("shallot.yaml", []byte(yaml))
	return core.New(cfg, c)
}

func newApp(yaml string) *core.App { return appWith(container(), yaml) }

func documentOf(t testing.TB, app *core.App) *conform.Document {
	t.Helper()
	return conform.DocumentOf(t, app, "http")
}

func command(t *testing.T, app *core.App, args ...string) (code int, stdout, stderr string) {
	var out, errs strings.Builder
	code = cli.Run(t.Context(), app, args, &out, &errs)
	return code, out.String(), errs.String()
}

// says asserts the JSON at a place in the document, whose keys are separated by spaces.
func says(t *testing.T, doc *conform.Document, place, want string) {
	t.Helper()
	got, err := json.Marshal(doc.At(strings.Fields(place)...))
	require.NoError(t, err)
	assert.JSONEq(t, want, string(got), place)
}

func keys(doc *conform.Document, place string) []string { return doc.Keys(strings.Fields(place)...) }

func giving[Out any](out Out) handler.Handler {
	return bind.Handler(func(context.Context, *struct{}) (Out, error) { return out, nil })
}

func taking[In any]() handler.Handler {
	return bind.Handler(func(context.Context, *In) (string, error) { return "ok", nil })
}

func plain() handler.Handler {
	return handler.Func(func(*handler.Request) (handler.Response, error) { return handler.Text(200, "ok"), nil })
}

type Book struct {
	ID    int    `json:"id"`
	Title string `json:"title" doc:"As on the cover."`
}

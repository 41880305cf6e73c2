package commands_test

import (
	"bytes"
	"encoding/json"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/shallot/shallot/cmd/cli"
	"github.com/shallot/shallot/config"
	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/di"
	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/middleware"
	"github.com/shallot/shallot/middleware/inspect"
	"github.com/shallot/shallot/pipeline"
)

type auditOptions struct {
	Level int    `yaml:"level" doc:"How much to record."`
	Label string `yaml:"label"`
}

type storeOptions struct {
	URL  string `yaml:"url"`
	Pool int    `yaml:"pool"`
}

type store struct{}

type replacedCore struct{ core.DefaultCoreMiddleware }

func pass(req *handler.Request, next handler.Handler) (handler.Response, error) {
	return next.Handle(req)
}

// container has the built-ins, and some components as a service would add.
func container() *di.Container {
	c := di.New()
	middleware.Register(c)
	inspect.Register(c)
	user := handler.NewKey[string]("user")
	c.Register("auth", pass, di.Declare(pipeline.Contract{Provides: pipeline.Keys{user}}))
	c.Register("quota", pass, di.Declare(pipeline.Contract{Requires: pipeline.Keys{user}}))
	c.Register("audit", func(auditOptions) pipeline.MiddlewareFunc { return pass })
	c.Register("store", func(storeOptions) *store { return new(store) })
	c.Register("cache", func(*store) pipeline.MiddlewareFunc { return pass })
	c.Register("app.Core", replacedCore{})
	c.Register("app.Errors", func(_ *handler.Request, err error) (handler.Response, error) { return handler.Response{}, err })
	for _, name := range []string{"app.Locale", "app.Stats"} {
		c.Register(name, func(*pipeline.HookCall) error { return nil })
	}
	return c
}

type result struct {
	code           int
	stdout, stderr string
}

func runApp(t *testing.T, app *core.App, args ...string) result {
	var stdout, stderr bytes.Buffer
	code := cli.Run(t.Context(), app, args, &stdout, &stderr)
	return result{code, stdout.String(), stderr.String()}
}

func run(t *testing.T, args ...string) result { return runApp(t, core.New(nil, container()), args...) }

func decode[T any](t *testing.T, r result) (value T) {
	t.Helper()
	require.NoError(t, json.Unmarshal([]byte(r.stdout), &value), r.stderr)
	return value
}

// write puts text in a new directory's shallot.yaml, and returns the file's path.
func write(t *testing.T, text string) string {
	path := filepath.Join(t.TempDir(), "shallot.yaml")
	require.NoError(t, os.WriteFile(path, []byte(text), 0o600))
	return path
}

func load(t *testing.T, path string) *config.Config {
	t.Helper()
	cfg, err := config.Load(path)
	require.NoError(t, err)
	return cfg
}

// Package sources_test tries configurations that are made of several sources:
// modules, environments, files of variables and of secrets. It tries commands too.
package sources_test

import (
	"bytes"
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
	"github.com/shallot/shallot/pipeline"
)

// files has texts by their paths.
type files map[string]string

// enter makes a new directory with these files the working one.
func (f files) enter(t *testing.T) {
	t.Chdir(t.TempDir())
	f.write(t)
}

// write replaces each file in one step, as a watcher would otherwise see it empty.
func (f files) write(t *testing.T) {
	for path, text := range f {
		require.NoError(t, os.MkdirAll(filepath.Dir(path), 0o700))
		require.NoError(t, os.WriteFile(".draft", []byte(text), 0o600))
		require.NoError(t, os.Rename(".draft", path))
	}
}

var userKey = handler.NewKey[string]("user")

func pass(req *handler.Request, next handler.Handler) (handler.Response, error) {
	return next.Handle(req)
}

// service returns an App on the configuration at path, with the built-ins and a few layers.
func service(path string) (*core.App, *di.Container) {
	c := di.New()
	middleware.Register(c)
	c.Register("auth", pass, di.Declare(pipeline.Contract{Provides: pipeline.Keys{userKey}}))
	c.Register("quota", pass, di.Declare(pipeline.Contract{Requires: pipeline.Keys{userKey}}))
	c.Register("nobody", pass)
	cfg, _ := config.Load(path)
	app := core.New(cfg, c)
	app.Edition(2)
	return app, c
}

func withDefaults(app *core.App, name, text string) {
	cfg, _ := config.Parse(name, []byte(text))
	app.Defaults(cfg)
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

// run runs a command of the service whose configuration is app.yaml.
func run(t *testing.T, args ...string) result {
	app, _ := service("app.yaml")
	return runApp(t, app, args...)
}

// saying is a configuration with one route, which answers with body.
func saying(body string) string {
	return "servers: {http: {addr: '127.0.0.1:0'}}\nroutes: {http: [{path: /, handler: reply}]}\n" +
		"dependencies: {reply: {use: respond, with: {body: \"" + body + "\"}}}\n"
}

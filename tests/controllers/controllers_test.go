// Package controllers_test sends requests to controllers that are declared by
// directives, by hand and with Bind.
package controllers_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/shallot/shallot/config"
	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/core/shallottest"
	"github.com/shallot/shallot/di"
	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/middleware"
	"github.com/shallot/shallot/pipeline"
)

// tracer records that it was entered.
func tracer(name string) pipeline.MiddlewareFunc {
	return func(req *handler.Request, next handler.Handler) (handler.Response, error) {
		req.StageAddedHeader("Trace", name)
		return next.Handle(req)
	}
}

// trace returns the layers that a request passed, outermost first.
func trace(res shallottest.Response) string { return strings.Join(res.Header.Values("Trace"), " ") }

type labelOptions struct {
	Text string `yaml:"text"`
}

func newContainer() *di.Container {
	c := di.New()
	middleware.Register(c)
	for _, name := range []string{"a", "b", "c", "d", "auth", "audit", "global"} {
		c.Register(name, tracer(name))
	}
	c.Register("label", func(o labelOptions) pipeline.MiddlewareInterface { return tracer(o.Text) })
	return c
}

func newApp(t *testing.T, c *di.Container, yaml string) *core.App {
	t.Helper()
	cfg, err := config.Parse("test.yaml", []byte("servers: {http: {addr: '127.0.0.1:0'}, admin: {addr: '127.0.0.1:0'}}\n"+yaml))
	require.NoError(t, err)
	return core.New(cfg, c)
}

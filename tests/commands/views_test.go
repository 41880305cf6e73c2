package commands_test

import (
	"context"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/handler/bind"
)

type sweeper struct{}

func (sweeper) Run(context.Context) error { return nil }

func TestRoutesAndInspectListWorkers(t *testing.T) {
	path := write(t, "routes: {http: [{path: /, handler: echo}]}\nworkers: [sweeper]")
	show := func(args ...string) result {
		c := container()
		c.Register("sweeper", sweeper{})
		return runApp(t, core.New(nil, c), append(args, "-c", path)...)
	}
	assert.Regexp(t, `\nWORKERS +sweeper\n`, show("routes").stdout)
	assert.Len(t, decode[[]any](t, show("routes", "--json")), 1)
	assert.Contains(t, show("inspect", "-o", "-").stdout, `"workers":["sweeper"]`)
}

func TestExplainShowsAnActionsStatusAndTheErrorFormat(t *testing.T) {
	path := write(t, "routes: {http: [{path: /, handler: ping, status: 202}]}\nservers: {http: {addr: ':0', error_format: terse}}")
	explain := func(args ...string) result {
		c := container()
		c.Register("ping", bind.Func(func(context.Context) error { return nil }))
		c.Register("terse", func(_ *handler.Request, e *handler.Error) handler.Response { return handler.Empty(e.Status) })
		return runApp(t, core.New(nil, c), append([]string{"explain", "-c", path, "GET", "/"}, args...)...)
	}
	assert.Regexp(t, `success +202 Accepted\nerrors +terse`, explain().stdout)
	got := decode[map[string]any](t, explain("--json"))
	assert.EqualValues(t, 200, got["status"])
	assert.EqualValues(t, 202, got["success_status"])
	assert.Subset(t, got["error_format"], map[string]any{"name": "terse"})
}

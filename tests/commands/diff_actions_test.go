package commands_test

import (
	"context"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/handler/bind"
)

func TestDiffReportsAChangedStatusAndErrorFormat(t *testing.T) {
	c := container()
	c.Register("ping", bind.Func(func(context.Context) error { return nil }))
	c.Register("terse", func(_ *handler.Request, e *handler.Error) handler.Response { return handler.Empty(e.Status) })
	old := write(t, "routes: {http: [{path: /, handler: ping}]}")
	next := write(t, "routes: {http: [{path: /, handler: ping, status: 202}]}\nservers: {http: {addr: '127.0.0.1:9501', error_format: terse}}")
	out := runApp(t, core.New(nil, c), "diff", old, next).stdout
	assert.Contains(t, out, "status 204 → 202")
	assert.Regexp(t, "error_format .* → terse", out)
}

package commands_test

import (
	"context"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/di"
	"github.com/shallot/shallot/handler/apidoc"
	"github.com/shallot/shallot/handler/bind"
	"github.com/shallot/shallot/tests/actions/ledger"
)

func ledgerApp() *core.App {
	app := core.New(nil, di.New())
	ledger.RegisterAnnotations(app)
	return app
}

func TestExplainShowsTheWayFromLayerToParameter(t *testing.T) {
	text := runApp(t, ledgerApp(), "explain", "POST", "/ledger").stdout
	assert.Contains(t, text, "reads the input as any\n")
	assert.Contains(t, text, "needs subject; reads the input as ledger.Owned\n")
	assert.Contains(t, text, `
│ │ │  takes *ledger.Ledger ← ledger.NewLedger
│ │ │    takes *ledger.Tenant ← key tenant ← tenancy
│ │ │    takes *ledger.Store ← the container
`)

	type argument struct {
		Of, Type, From, Name string
		Layers               []string
	}
	explained := decode[struct{ Arguments []argument }](t, runApp(t, ledgerApp(), "explain", "--json", "GET", "/ledger/me"))
	assert.Equal(t, []argument{
		{"Controller.Me", "ledger.User", "scoped", "ledger.NewUser", nil},
		{"Controller.Me", "*ledger.Tenant", "key", "tenant", []string{"tenancy"}},
		{"ledger.NewUser", "*handler.Request", "request", "", nil},
		{"ledger.NewUser", "string", "key", "subject", []string{"tenancy"}},
	}, explained.Arguments)
}

func TestDiffAndTheDocumentSeeScopedConstructors(t *testing.T) {
	type site struct{ Name string }
	newApp := func() *core.App {
		c := container()
		di.Settings[site](c, "site")
		c.Scoped(func(s site) int { return len(s.Name) }, di.Describe(func(op *apidoc.Operation) { op.Refuse(410, "The site is gone.") }))
		app := core.New(nil, c)
		app.Router("http").Get("/", bind.Func(func(context.Context, *struct{}, int) error { return nil }))
		return app
	}
	north, south := write(t, "settings: {site: {name: north}}"), write(t, "settings: {site: {name: south}}")
	assert.Regexp(t, `dependency \S+: name north → south`, runApp(t, newApp(), "diff", north, south).stdout)
	assert.Equal(t, 0, runApp(t, newApp(), "diff", north, north).code)
	assert.Contains(t, runApp(t, newApp(), "openapi").stdout, "The site is gone.")
}

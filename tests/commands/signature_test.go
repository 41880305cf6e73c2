package commands_test

import (
	"context"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/handler/bind"
)

func TestPageShowsARoutesInputAndOutput(t *testing.T) {
	type Order struct {
		Shop     string `path:"shop"`
		Quantity int    `json:"quantity" default:"1" validate:"max=10" doc:"How <b>many</b>."`
	}
	type Receipt struct {
		Location string `header:"Location" json:"-"`
		ID       int64  `json:"id"`
	}
	app, file := core.New(nil, container()), filepath.Join(t.TempDir(), "page.html")
	app.Router("http").Post("/{shop}/orders", bind.Handler(func(context.Context, *Order) (*Receipt, error) { return nil, nil }), core.Use("auth"), core.Status(201))
	require.Equal(t, result{}, runApp(t, app, "inspect", "-o", file))

	page := open(t, "file://"+filepath.ToSlash(file))
	page.save("signature")
	assert.Subset(t, page.texts("#detail h3"), []string{"Input", "Output"})
	assert.Equal(t, []string{"shop", "quantity", "*commands_test.Receipt", "Location", "id"}, page.texts(".field b"))
	assert.Equal(t, []string{"path", "json", "status 201", "header", "json"}, page.texts(".field .role"))
	assert.Equal(t, []string{"string", "int · How <b>many</b>. · default 1 · max=10", "string", "int64"}, page.texts(".field .facts"))
}

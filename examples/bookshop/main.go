// Bookshop is a small service that takes its middleware from all three sources:
// YAML lists, route options and directives. With no arguments it serves the shop
// on 127.0.0.1:9501 and its back office on 127.0.0.1:9502.
package main

import (
	"embed"
	"os"

	"github.com/shallot/shallot/cmd/cli"
	"github.com/shallot/shallot/config"
	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/di"
	"github.com/shallot/shallot/handler/bind"
	"github.com/shallot/shallot/middleware"
	"github.com/shallot/shallot/middleware/openapi"
)

//go:generate go run github.com/shallot/shallot/cmd/shallot gen

//go:embed config
var files embed.FS

func main() {
	if len(os.Args) == 1 {
		os.Args = append(os.Args, "serve")
	}
	cli.Main(newApp(di.New()))
}

// newApp takes the container so that a test can replace a binding in it.
func newApp(c *di.Container) *core.App {
	cfg, _ := config.LoadFS(files, "config") // The App reports these mistakes with its own.
	middleware.Register(c)
	openapi.Register(c)

	app := core.New(cfg, c)
	app.Edition(2)
	app.Strict()
	RegisterAnnotations(app)

	app.Router("http").Get("/me", bind.Handler(whoAmI), core.Use("auth"), core.Requires(UserKey))
	return app
}

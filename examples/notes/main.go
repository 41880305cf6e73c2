// This service runs with `go run . serve`. Its other commands are under --help.
package main

import (
	"github.com/shallot/shallot/cmd/cli"
	"github.com/shallot/shallot/config"
	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/di"
	"github.com/shallot/shallot/middleware"
	"github.com/shallot/shallot/middleware/openapi"
)

//go:generate go tool shallot-kit gen

func main() { cli.Main(newApp(di.New())) }

// newApp takes the container so that a test can replace a binding in it.
func newApp(c *di.Container) *core.App {
	cfg, _ := config.Load("config") // The App reports these mistakes with its own.
	middleware.Register(c)
	openapi.Register(c)

	app := core.New(cfg, c)
	app.Edition(2)
	app.Strict()             // Every warning is an error.
	RegisterAnnotations(app) // Call that of each package that has directives.
	return app
}

// Desk is a strict service as it was written for 0.2.0.
package main

import (
	"github.com/shallot/shallot/cmd/cli"
	"github.com/shallot/shallot/config"
	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/di"
	"github.com/shallot/shallot/middleware"
	"github.com/shallot/shallot/middleware/redis"
)

func main() {
	cfg, _ := config.Load("config")
	c := di.New()
	middleware.Register(c)
	redis.Register(c)

	app := core.New(cfg, c)
	app.Strict()
	RegisterAnnotations(app)

	// The guard runs before the global layers, which 0.2.0 had no warning for.
	r := app.Router("http")
	r.Use(core.Use("access-log"), core.Use("cors"))
	r.UseAt("/admin/*", core.Use("clerk"))
	r.Get("/admin/ping", core.Ref("health"))
	cli.Main(app)
}

// Shallot serves, checks and explains a configuration made of the built-in
// middleware and handlers. It also generates annotations and new services.
package main

import (
	"context"
	"os"

	"github.com/shallot/shallot/cmd/internal/command"
	"github.com/shallot/shallot/cmd/internal/kit"
	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/di"
	"github.com/shallot/shallot/middleware"
	"github.com/shallot/shallot/middleware/inspect"
	"github.com/shallot/shallot/middleware/openapi"
	"github.com/shallot/shallot/middleware/otel"
	"github.com/shallot/shallot/middleware/prometheus"
	"github.com/shallot/shallot/middleware/redis"
)

func main() {
	p := command.Program{
		Name:    "shallot",
		Short:   "Serve, check and explain a middleware pipeline",
		Version: kit.Version(),
		App:     core.New(nil, builtins()),
		Search:  []string{"./config", "./shallot.yaml"},
		Extra:   append(kit.Commands(), newCommand()),
	}
	os.Exit(p.Run(context.Background(), os.Args[1:], os.Stdout, os.Stderr))
}

func builtins() *di.Container {
	c := di.New()
	middleware.Register(c)
	redis.Register(c)
	prometheus.Register(c)
	otel.Register(c)
	inspect.Register(c)
	openapi.Register(c)
	return c
}

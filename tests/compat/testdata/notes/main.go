// Notes is a service as it was written for the release.
package main

import (
	"net/http"

	"github.com/shallot/shallot/cmd/cli"
	"github.com/shallot/shallot/config"
	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/di"
	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/middleware"
	"github.com/shallot/shallot/middleware/redis"
	"github.com/shallot/shallot/pipeline"
)

func main() {
	cfg, _ := config.Load("config")
	c := di.New()
	middleware.Register(c)
	redis.Register(c)
	c.Register("gate", gate)

	app := core.New(cfg, c)
	RegisterAnnotations(app)
	app.Router("http").Get("/me", handler.Func(me), core.Use("auth"), core.Requires(UserKey))
	cli.Main(app)
}

func gate(call *pipeline.HookCall) error {
	if call.Request().HTTP().Header.Get("X-Banned") != "" {
		return handler.NewError(http.StatusForbidden, "banned")
	}
	return nil
}

func me(req *handler.Request) (handler.Response, error) {
	user, _ := UserKey.Get(req)
	return handler.Text(http.StatusOK, user), nil
}

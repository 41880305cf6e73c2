package cli_test

import (
	"context"
	"fmt"
	"os"

	"github.com/shallot/shallot/cmd/cli"
	"github.com/shallot/shallot/config"
	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/di"
	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/middleware"
	"github.com/shallot/shallot/pipeline"
)

var UserKey = handler.NewKey[string]("user")

type Auth struct{}

func (*Auth) Contract() pipeline.Contract { return pipeline.Contract{Provides: pipeline.Keys{UserKey}} }

func (*Auth) Process(req *handler.Request, next handler.Handler) (handler.Response, error) {
	return next.Handle(UserKey.Set(req, "ann"))
}

type Quota struct{}

func (*Quota) Contract() pipeline.Contract {
	return pipeline.Contract{Requires: pipeline.Keys{UserKey}}
}

func (*Quota) Process(req *handler.Request, next handler.Handler) (handler.Response, error) {
	return next.Handle(req)
}

func ExampleMain() {
	cfg, _ := config.Load("config") // each command reports the mistakes
	c := di.New()
	middleware.Register(c)
	cli.Main(core.New(cfg, c))
}

func ExampleRun() {
	cfg, _ := config.Parse("shallot.yaml", []byte(`
middlewares:
  http: [auth]
routes:
  http:
    - {method: GET, path: /orders, handler: echo, middleware: [quota: 5]}
`))
	c := di.New()
	middleware.Register(c)
	c.Register("auth", new(Auth))
	c.Register("quota", new(Quota))

	code := cli.Run(context.Background(), core.New(cfg, c), []string{"check"}, os.Stdout, os.Stdout)
	fmt.Println("exit", code)
	// Output:
	// shallot.yaml:6: GET /orders: "quota" needs the key "user", but "auth", which provides it, runs later
	//   quota  priority 5  shallot.yaml:6
	//   auth   priority 0  shallot.yaml:3
	//   give "auth" a priority of 5 or more
	// exit 1
}

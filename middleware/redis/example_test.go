package redis_test

import (
	"fmt"
	"log"

	"github.com/shallot/shallot/config"
	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/di"
	"github.com/shallot/shallot/middleware"
	"github.com/shallot/shallot/middleware/redis"
)

func Example() {
	cfg, err := config.Parse("shallot.yaml", []byte(`
middlewares:
  http:
    - {use: rate-limit, with: {limit: 100, per: 1m, redis: "redis://127.0.0.1:6379"}}
`))
	if err != nil {
		log.Fatal(err)
	}
	c := di.New()
	middleware.Register(c)
	_, err = core.New(cfg, c).Check() // checking connects to nothing
	fmt.Println("valid without this package:", err == nil)

	redis.Register(c)
	_, err = core.New(cfg, c).Check()
	fmt.Println("valid with it:", err == nil)
	// Output:
	// valid without this package: false
	// valid with it: true
}

// Stubborn is a service whose parts hang where its configuration says. It reports
// what they do on stdout.
package main

import (
	"context"
	"fmt"
	"log"
	"net/http"
	"time"

	"github.com/shallot/shallot/cmd/cli"
	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/di"
	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/middleware"
	"github.com/shallot/shallot/middleware/prometheus"
)

type options struct {
	Say  string `yaml:"say"`
	Hang string `yaml:"hang"`
}

func (o options) hangIn(step string) {
	if o.Hang == step {
		fmt.Println("hanging in", step)
		time.Sleep(time.Minute)
	}
}

func (o options) Validate() error {
	o.hangIn("validate")
	return nil
}

type database struct{}

func (*database) Close() { fmt.Println("database closed") }

type part struct{ options }

func newPart(ctx context.Context, o options, _ *database) (*part, error) {
	o.hangIn("constructor")
	if o.Hang == "context" {
		fmt.Println("hanging in context")
		<-ctx.Done()
		return nil, ctx.Err()
	}
	return &part{o}, nil
}

func (p *part) Handle(req *handler.Request) (handler.Response, error) {
	if req.HTTP().URL.RawQuery == "fatal" {
		log.Fatal("INFORMATION: last words")
	}
	return handler.Text(http.StatusOK, p.Say), nil
}

func (p *part) Close() {
	p.hangIn("close")
	fmt.Println("closed", p.Say)
}

func main() {
	c := di.New()
	middleware.Register(c)
	prometheus.Register(c)
	c.Provide(func() *database { return new(database) })
	c.Register("part", newPart)
	c.Register("wrapper", func(o options, _ *database) func(http.Handler) http.Handler {
		return func(next http.Handler) http.Handler {
			o.hangIn("wrap")
			return next
		}
	})
	cli.Main(core.New(nil, c))
}

// Hooks serves one of five small examples, which follow those in GoFrame's
// manual on hooks:
//
//	go run ./examples/hooks priority
//	curl http://127.0.0.1:9501/priority/show
package main

import (
	"context"
	"fmt"
	"io"
	"maps"
	"os"
	"os/signal"
	"slices"

	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/di"
	"github.com/shallot/shallot/middleware"
)

// examples returns what declares each example. terminal is where they print.
func examples(terminal io.Writer) map[string]func(*core.Router) {
	return map[string]func(*core.Router){
		"events":   func(r *core.Router) { events(r, terminal) },
		"same":     sameEvent,
		"change":   change,
		"priority": priority,
		"cors":     crossOrigin,
	}
}

func newApp(declare func(*core.Router)) *core.App {
	c := di.New()
	middleware.Register(c)
	app := core.New(nil, c)
	app.Edition(2)
	app.Strict()
	declare(app.Router("http"))
	return app
}

func main() {
	all := examples(os.Stdout)
	if len(os.Args) != 2 || all[os.Args[1]] == nil {
		fmt.Fprintln(os.Stderr, "name one example of", slices.Sorted(maps.Keys(all)))
		os.Exit(2)
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	err := newApp(all[os.Args[1]]).Run(ctx)
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

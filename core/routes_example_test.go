package core_test

import (
	"fmt"

	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/di"
	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/pipeline"
)

// Permit would compare each route's permission with the user's.
type Permit struct{}

func (*Permit) Contract() pipeline.Contract { return pipeline.Contract{Meta: []string{"permission"}} }

func (*Permit) Process(req *handler.Request, next handler.Handler) (handler.Response, error) {
	if req.Route().Meta("permission") != "books:read" {
		return handler.Problem(403, "you may only read"), nil
	}
	return next.Handle(req)
}

func ExampleApp_Routes() {
	show := handler.Func(func(*handler.Request) (handler.Response, error) { return handler.Empty(204), nil })
	c := di.New()
	c.Register("permit", new(Permit))
	app := core.New(nil, c)
	app.Strict()

	r := app.Router("http")
	r.Enforce(core.Policy{Match: "/books/*", Methods: []string{"GET"}, Require: []string{"permit"}})
	r.UseAt("GET /books/*", core.Use("permit"))
	r.Get("/books/{title}", show, core.Name("book"), core.Meta("permission", "books:read"))

	routes, err := app.Routes()
	if err != nil {
		panic(err)
	}
	fmt.Println(routes[0].Pattern, routes[0].Layers, routes[0].Meta)
	fmt.Println(routes.URL("book", "title", "Either/Or"))
	// Output:
	// /books/{title} [permit] map[permission:books:read]
	// /books/Either%2FOr <nil>
}

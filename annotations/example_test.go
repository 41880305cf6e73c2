package annotations_test

import (
	"context"
	"fmt"
	"net/http/httptest"

	"github.com/shallot/shallot/annotations"
	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/pipeline"
)

type UserController struct{}

func (*UserController) Show(req *handler.Request) (handler.Response, error) {
	return handler.Text(200, "user "+req.Param("id")), nil
}

type LoginInput struct {
	Name string `query:"name" validate:"required"`
}

func (*UserController) Login(_ context.Context, in *LoginInput) (string, error) {
	return "hello, " + in.Name, nil
}

func announce(name string) pipeline.MiddlewareFunc {
	return func(req *handler.Request, next handler.Handler) (handler.Response, error) {
		fmt.Print(name, " > ")
		return next.Handle(req)
	}
}

func Example() {
	app := core.New(nil, nil)
	annotations.Register(app, annotations.Component("auth", announce("auth")), annotations.Component("audit", announce("audit")))

	annotations.Register(app, annotations.Controller[UserController](
		annotations.Prefix("/users"),
		annotations.Middleware("auth"),
		annotations.Action((*UserController).Show,
			annotations.Get(`/{id:\d+}`),
			annotations.Middleware("audit", core.Priority(3)),
		),
		annotations.TypedAction((*UserController).Login,
			annotations.Get("/login"),
			annotations.Without("auth"),
		),
	))

	h, err := app.Handler("http")
	if err != nil {
		fmt.Println(err)
		return
	}
	for _, target := range []string{"/users/7", "/users/login?name=guest"} {
		res := httptest.NewRecorder()
		h.ServeHTTP(res, httptest.NewRequest("GET", target, nil))
		fmt.Println(res.Body)
	}
	// Output:
	// audit > auth > user 7
	// hello, guest
}

package main

import (
	"context"

	"github.com/shallot/shallot/config"
	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/pipeline"
)

var UserKey = handler.NewKey[string]("user")

type AuthOptions struct {
	Token config.Secret `yaml:"token"`
}

type Auth struct{ token string }

//shallot:component token-auth
func NewAuth(o AuthOptions) *Auth { return &Auth{string(o.Token)} }

func (*Auth) Contract() pipeline.Contract { return pipeline.Contract{Provides: pipeline.Keys{UserKey}} }

func (a *Auth) Process(req *handler.Request, next handler.Handler) (handler.Response, error) {
	if req.HTTP().Header.Get("Authorization") != a.token {
		return handler.Problem(401, "sign in first"), nil
	}
	return next.Handle(UserKey.Set(req, "reader"))
}

//shallot:controller abstract
//shallot:middleware auth
type Private struct{}

//shallot:controller prefix=/notes
//shallot:middlewares secure-headers=2 etag
type NoteController struct{ Private }

type Note struct {
	ID   int    `path:"id" json:"id"`
	Text string `json:"text" default:"empty" validate:"max=8"`
}

//shallot:get /{id:\d+}
//shallot:without auth
func (*NoteController) Show(_ context.Context, in *struct {
	ID int `path:"id"`
}) (Note, error) {
	return Note{ID: in.ID, Text: "first"}, nil
}

//shallot:route PUT,PATCH /{id:\d+}
//shallot:middleware body-limit priority=1 with={max: 1KiB}
func (*NoteController) Save(_ context.Context, in *Note) (*Note, error) { return in, nil }

//shallot:autocontroller
type StatusController struct{}

func (*StatusController) Index(*handler.Request) (handler.Response, error) {
	return handler.Text(200, "up"), nil
}

package main

import (
	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/handler"
)

// Core replaces the default 404. dependencies.yaml binds core.CoreMiddleware to it.
type Core struct{ core.DefaultCoreMiddleware }

// NewCore returns a Core.
//
//shallot:component bookshop.Core
func NewCore() *Core { return &Core{} }

// HandleNotFound names the path that has no route.
func (*Core) HandleNotFound(req *handler.Request) (handler.Response, error) {
	return handler.Problem(404, "no shelf at "+req.HTTP().URL.Path), nil
}

package shop

import (
	"context"

	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/handler/bind"
	"github.com/shallot/shallot/tests/controllers/base"
)

// Store is a controller's dependency.
type Store struct{ Name string }

// NewStore is provided by type.
//
//shallot:component
func NewStore() *Store { return &Store{Name: "real"} }

// UserController is guarded as a whole.
//
//shallot:controller prefix=/users
//shallot:middleware auth
//shallot:middleware audit priority=3
type UserController struct{ store *Store }

// NewUserController is found by its name.
func NewUserController(store *Store) *UserController { return &UserController{store} }

// Show drops one layer and adds two.
//
//shallot:get /{id:\d+}
//shallot:middlewares a b=4
//shallot:without audit
func (c *UserController) Show(req *handler.Request) (handler.Response, error) {
	return handler.Text(200, c.store.Name+" "+req.Param("id")), nil
}

// LoginInput also has a route for Router.Bind.
type LoginInput struct {
	bind.Meta `path:"/session" method:"put"`
	Name      string `json:"name" validate:"required"`
}

// Login is open to all.
//
//shallot:post /login
//shallot:without auth
func (c *UserController) Login(_ context.Context, in *LoginInput) (string, error) {
	return "hello, " + in.Name, nil
}

// Method answers with the request's method.
//
//shallot:put /method
//shallot:patch /method
//shallot:delete /method
//shallot:head /method
//shallot:options /method
//shallot:route GET,purge /method
//shallot:middleware label with={text: first}
func (c *UserController) Method(req *handler.Request) (handler.Response, error) {
	return handler.Empty(200).WithHeader("Method", req.HTTP().Method), nil
}

// Export has no mapping, so only YAML or a Go route reaches it.
//
//shallot:middleware label with={text: second}
func (c *UserController) Export(*handler.Request) (handler.Response, error) {
	return handler.Text(200, "export"), nil
}

// Count has no directive at all.
func (c *UserController) Count(context.Context, *struct{}) (int, error) { return 2, nil }

// PartnerController embeds a controller of this package.
//
//shallot:controller
//shallot:middleware c
type PartnerController struct{ *UserController }

// NewPartnerController gets the embedded controller from the container.
func NewPartnerController(users *UserController) *PartnerController { return &PartnerController{users} }

// StockController embeds two controllers of another package.
//
//shallot:controller server=admin
//shallot:middleware c
type StockController struct {
	base.Staff
	base.Table[string]
}

// NewStockController fills the table.
func NewStockController() (*StockController, error) {
	return &StockController{Table: base.Table[string]{Rows: []string{"ink"}}}, nil
}

package main

import (
	"context"

	"github.com/shallot/shallot/handler/apidoc"
	"github.com/shallot/shallot/pipeline"
)

// OrderController serves the orders of whoever is signed in.
//
//shallot:controller prefix=/orders
//shallot:middleware auth
type OrderController struct{ store *Store }

// NewOrderController gets its store from the container.
func NewOrderController(store *Store) *OrderController { return &OrderController{store} }

// Contract keeps the service from starting if no layer provides the user.
func (*OrderController) Contract() pipeline.Contract {
	return pipeline.Contract{Requires: pipeline.Keys{UserKey}}
}

// List returns the user's orders.
//
//shallot:get /
func (c *OrderController) List(ctx context.Context, _ *struct{}) ([]Order, error) {
	return c.store.OrdersOf(userOf(ctx)), nil
}

// OrderInput is the body of POST /orders, as JSON or as a form.
type OrderInput struct {
	Book     int `json:"book" form:"book" validate:"required"`
	Quantity int `json:"quantity" form:"quantity" default:"1" validate:"min=1,max=10"`
}

// Place buys a book. The limit runs before auth, so that it slows guessing too.
//
//shallot:post / status=201
//shallot:middleware rate-limit priority=1 with={limit: 30, per: 1m}
func (c *OrderController) Place(ctx context.Context, in *OrderInput) (Order, error) {
	return c.store.Place(Order{User: userOf(ctx), Book: in.Book, Quantity: in.Quantity})
}

// Describe adds the store's refusals, which no signature shows.
func (*OrderController) Describe(op *apidoc.Operation) {
	if op.Method == "POST" {
		op.Refuse(404, "There is no such book.")
		op.Refuse(409, "There are too few in stock.")
	}
}

// Package shop has annotated controllers for the black-box tests.
package shop

import "github.com/shallot/shallot/handler"

//go:generate go run github.com/shallot/shallot/cmd/shallot gen . ../base

// Hello gives the controllers here the same action.
type Hello struct{}

// Index greets.
func (Hello) Index(*handler.Request) (handler.Response, error) {
	return handler.Text(200, "Hello Shallot."), nil
}

// SingleController has one middleware.
//
//shallot:autocontroller
//shallot:middleware a
type SingleController struct{ Hello }

// SeveralController has a list of them.
//
//shallot:autocontroller
//shallot:middlewares a b
type SeveralController struct{ Hello }

// PriorityController mixes both directives, with priorities.
//
//shallot:autocontroller
//shallot:middleware a
//shallot:middleware b priority=3
//shallot:middlewares c=1 d=4
type PriorityController struct{ Hello }

// MethodLevelController has middleware on the type and on a method.
//
//shallot:autocontroller
//shallot:middleware a
type MethodLevelController struct{}

// Index has a layer of its own.
//
//shallot:middleware b
func (MethodLevelController) Index(*handler.Request) (handler.Response, error) {
	return handler.Text(200, "index"), nil
}

// ShowAll has none.
func (MethodLevelController) ShowAll(*handler.Request) (handler.Response, error) {
	return handler.Text(200, "all"), nil
}

// Reset is served only where its mapping says.
//
//shallot:delete /everything
func (MethodLevelController) Reset(*handler.Request) (handler.Response, error) {
	return handler.Empty(204), nil
}

// Describe is no action.
func (MethodLevelController) Describe() string { return "not routed" }

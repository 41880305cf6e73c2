// Package base has controllers for another package to embed. Its own
// RegisterAnnotations is never called.
package base

import (
	"context"

	"github.com/shallot/shallot/handler"
)

//shallot:controller abstract
//shallot:middleware auth
type signedIn struct{}

// Staff embeds a type that generated code elsewhere can't name.
//
//shallot:controller abstract
//shallot:middleware audit
type Staff struct{ signedIn } //nolint:unused // It is embedded for its middleware.

// Ping is promoted to each controller that embeds Staff.
//
//shallot:get /ping
//shallot:middleware a
func (Staff) Ping(*handler.Request) (handler.Response, error) { return handler.Text(200, "pong"), nil }

// Table lists rows of any type.
//
//shallot:controller abstract
//shallot:middleware b
type Table[Row any] struct{ Rows []Row }

// List is promoted with its type argument.
//
//shallot:get /
func (t *Table[Row]) List(context.Context, *struct{}) ([]Row, error) { return t.Rows, nil }

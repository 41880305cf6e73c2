package middleware

import (
	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/internal/serving/exchange"
	"github.com/shallot/shallot/internal/serving/rpc"
)

// This file has all that the built-ins need of a request beyond the public API.

func exchangeOf(req *handler.Request) *exchange.Exchange { return (*exchange.Request)(req).Exchange() }

// setByLayers returns those of a header's values that the client didn't send.
func setByLayers(req *handler.Request, name string, values []string) []string {
	return (*exchange.Request)(req).SetByLayers(name, values)
}

// isFramed reports whether a body of this type is a series of RPC messages.
func isFramed(contentType string) bool { return rpc.Framed(contentType) }

var errGoexit = exchange.ErrGoexit

func isTimeout(err error) bool { return exchange.IsTimeout(err) }

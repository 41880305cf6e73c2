package action

import (
	"errors"

	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/internal/serving/exchange"
)

// This file has all that an action needs beyond the public API.

func exchangeOf(req *handler.Request) *exchange.Exchange { return (*exchange.Request)(req).Exchange() }

func routeOf(req *handler.Request) *exchange.Route { return exchangeOf(req).Route }

// keepBody leaves the body's bytes for the action's ReadBody. nil says that they are gone.
func keepBody(req *handler.Request, data []byte) { (*exchange.Request)(req).Consumed(data) }

func atEnd(req *handler.Request, fn func()) { exchangeOf(req).Defer(fn) }

// hasResponse reports whether err decides its own status.
func hasResponse(err error) bool {
	_, public := errors.AsType[*handler.Error](err)
	_, exit := errors.AsType[*exchange.Carrier](err)
	return public || exit
}

func nilIn(err error) error { return exchange.NilIn(err) }

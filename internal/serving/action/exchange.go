package action

import (
	"errors"
	"math"

	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/internal/serving/exchange"
)

// This file has all that an action needs beyond the public API.

func wire(req *handler.Request) *exchange.Request { return (*exchange.Request)(req) }

func exchangeOf(req *handler.Request) *exchange.Exchange { return wire(req).Exchange() }

func routeOf(req *handler.Request) *exchange.Route { return exchangeOf(req).Route }

// wholeBody is ReadBody without a copy. The route's max_body is its limit.
func wholeBody(req *handler.Request) ([]byte, error) {
	data, err := wire(req).ReadBody(math.MaxInt64)
	return data, handler.BodyError(err)
}

func atEnd(req *handler.Request, fn func()) { exchangeOf(req).Defer(fn) }

// hasResponse reports whether err decides its own status.
func hasResponse(err error) bool {
	_, public := errors.AsType[*handler.Error](err)
	_, exit := errors.AsType[*exchange.Carrier](err)
	return public || exit
}

func nilIn(err error) error { return exchange.NilIn(err) }

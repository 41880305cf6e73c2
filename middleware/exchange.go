package middleware

import (
	"log/slog"

	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/internal/serving/exchange"
)

// This file has all that the built-ins need of a request beyond the public API.

func exchangeOf(req *handler.Request) *exchange.Exchange { return (*exchange.Request)(req).Exchange() }

var errGoexit = exchange.ErrGoexit

func isTimeout(err error) bool { return exchange.IsTimeout(err) }

// loggerOf serves a handler whose released constructor takes no logger.
func loggerOf(req *handler.Request) *slog.Logger { return exchangeOf(req).Route.Env.Logger() }

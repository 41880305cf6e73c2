package middleware

import (
	"net/http"

	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/internal/serving/chain"
)

// original returns the request as it arrived.
func original(req *handler.Request) *http.Request { return chain.ExchangeOf(req).First().HTTP() }

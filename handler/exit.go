package handler

import "github.com/shallot/shallot/internal/serving/exchange"

// Exit returns an error that ends the current handler or middleware with res,
// from any call depth. Outer layers get res as an ordinary response that no
// envelope wraps. Error handlers don't see it, and hooks still run.
func Exit(res Response) error {
	if value, ok := res.Value(); ok {
		res = Response(res.wire().WithValue(exchange.Finished{Value: value}))
	}
	return &exchange.Carrier{Response: res.wire()}
}

// ExitAll returns an error that sends res as it stands. Layers and hooks that
// haven't started are skipped. Layers that are under way get the error, so that
// they can clean up, but what they return is ignored. Staged headers are sent,
// and completion callbacks run.
func ExitAll(res Response) error { return &exchange.Carrier{Response: res.wire(), All: true} }

package proxy

import (
	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/internal/serving/exchange"
	"github.com/shallot/shallot/internal/serving/rpc"
)

// This file has all that the proxy needs beyond the public API.

// setByLayers returns those of a header's values that the client didn't send.
func setByLayers(req *handler.Request, name string, values []string) []string {
	return (*exchange.Request)(req).SetByLayers(name, values)
}

func suspendWriteTimeout(req *handler.Request) {
	(*exchange.Request)(req).Exchange().SuspendWriteTimeout()
}

// isFramed reports whether a body of this type is a series of RPC messages.
func isFramed(contentType string) bool { return rpc.Framed(contentType) }

func isTimeout(err error) bool { return exchange.IsTimeout(err) }

// CloseWrite passes on a client's half-close.
func (t tunnel) CloseWrite() error { return exchange.CloseWrite(t.Writer) }

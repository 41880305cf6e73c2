package exchange

import "io"

// Call is the RPC side of a request: see package rpc.
type Call interface {
	// Answer returns what to send in place of res, which answers err if that isn't nil.
	Answer(req *Request, res Response, err error) Response
	// Limit holds a body to limit or, in a stream, each of its messages.
	Limit(body io.ReadCloser, limit int64) io.ReadCloser
	// Status says how the call ended. err is that of the Result.
	Status(err error) *RPCStatus
}

// RPCStatus is handler.RPCStatus.
type RPCStatus struct {
	Protocol string
	Code     int
	Name     string
	Message  string
}

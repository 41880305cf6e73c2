package handler

import (
	"time"

	"github.com/shallot/shallot/internal/serving/exchange"
)

// Completion says how a request ended.
type Completion struct {
	// Request is the request as it reached the core, or the innermost layer
	// that ran.
	Request *Request
	// Status is the status that was sent. It is 499 if the client left first,
	// and 0 if the connection was aborted before a status.
	Status int
	// Size counts the bytes of body that were sent.
	Size int64
	// Err is the error that the response answers, or that cut its body short.
	Err error
	// RPC is how a gRPC or Connect call ended, and nil for any other request.
	RPC *RPCStatus
	// Timings has each layer's time, outermost first, if the server measures it.
	Timings []Timing
}

// RPCStatus says how a gRPC, gRPC-Web or Connect call ended. Most calls that
// fail have the HTTP status 200.
type RPCStatus struct {
	Protocol string // grpc, grpc-web or connect
	Code     int    // gRPC's number for the status; 0 is success
	Name     string // of the code, as in OK or NotFound
	Message  string
}

// Timing is the time that one call of a layer or the handler took.
type Timing struct {
	Name       string
	Start, End time.Time
	// Own leaves out the time spent in next.
	Own time.Duration
}

// OnComplete has fn called once, after the last byte of the response, however
// the request ends. Callbacks run in reverse order of registration, like
// deferred calls; one that comes after the response runs at once.
func (r *Request) OnComplete(fn func(Completion)) {
	x := r.exchange()
	x.OnComplete(func(result exchange.Result) {
		done := Completion{Request: (*Request)(x.Last()), Status: result.Status, Size: result.Size, Err: result.Err}
		if call := x.Route.Call; call != nil {
			protocol, code, name, message := call.Status(result.Err)
			done.RPC = &RPCStatus{protocol, code, name, message}
		}
		for _, t := range x.Timings() {
			done.Timings = append(done.Timings, Timing(t))
		}
		fn(done)
	})
}

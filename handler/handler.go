// Package handler is the contract between a service and Shallot: an immutable
// [Request] goes in, and a [Response] value or an error comes out.
//
//	func hello(req *handler.Request) (handler.Response, error) {
//		return handler.Text(200, "hello, "+req.Param("name")), nil
//	}
//
// Nothing reaches the client until the outermost layer has returned, so any
// layer can still change or replace a response. Beside a non-nil error the
// response is ignored.
//
// Nothing here is pooled. A goroutine may keep a request or its context after
// the response is sent, and will never see another request's data.
package handler

// Handler answers a request. It must be safe for concurrent use.
type Handler interface {
	Handle(req *Request) (Response, error)
}

// Func makes a [Handler] of a function.
type Func func(req *Request) (Response, error)

// Handle calls f.
func (f Func) Handle(req *Request) (Response, error) { return f(req) }

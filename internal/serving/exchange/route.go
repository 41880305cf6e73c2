package exchange

import (
	"io"
	"strings"
)

// Route is what routing decided. Its Pattern is empty when no route matched.
// Plain requests to a route share one, and any other has a copy of its own.
type Route struct {
	*Layout
	Env     *Env
	Pattern string
	Meta    map[string]string
	Status  int  // with which a typed action succeeds; 0 leaves it to the action
	Action  any  // the *signature.Action of its handler, if that is a typed action
	File    bool // a static mount is serving the request
	Foreign bool // another router matched, so the http.Request knows the pattern

	// Only a copy has these.
	Params   []string
	Decision any  // the router's
	Call     Call // nil for an ordinary request
}

// Layout describes a route's parameters. Routes share equal ones, which keeps a
// large table's requests in the processor's cache.
type Layout struct {
	Names []string // in path order
	Gaps  []int    // the length of the literal text before each, unless there are Params
	Rest  bool     // the last one runs to the end of the path
}

// Param returns the value of the route's i-th parameter.
func (x *Exchange) Param(i int) (value string) {
	if x.Route.Params != nil {
		return x.Route.Params[i]
	}
	rest := x.Path
	for _, gap := range x.Route.Gaps[:i+1] {
		rest = rest[min(len(value)+gap, len(rest)):]
		value = rest
		if end := strings.IndexByte(rest, '/'); end >= 0 {
			value = rest[:end]
		}
	}
	if x.Route.Rest && i == len(x.Route.Gaps)-1 {
		return rest
	}
	return value
}

// Call is the RPC side of a request: see package rpc.
type Call interface {
	// Answer returns what to send in place of res, which answers err if that isn't nil.
	Answer(req *Request, res Response, err error) Response
	// Streams reports whether limits and timeouts are for each message.
	Streams() bool
	// Limit holds a body to limit or, in a stream, each of its messages.
	Limit(body io.ReadCloser, limit int64) io.ReadCloser
	// Status says how the call ended. err is that of the Result.
	Status(err error) (protocol string, code int, name, message string)
}

package pattern

import (
	"net/http"
	"slices"
	"strings"
)

// Verb is a request's method, as scopes see it.
type Verb struct {
	Method string
	// Preflight is set for an OPTIONS request that borrows the chain of the route
	// it asks about. Method is then the one it asks about, and it counts as both.
	Preflight bool
}

// In reports whether v is among methods.
func (v Verb) In(methods []string) bool {
	return Includes(methods, v.Method) || v.Preflight && Includes(methods, http.MethodOptions)
}

func (v Verb) String() string {
	if v.Preflight {
		return "a preflight for " + v.Method
	}
	return v.Method
}

// Includes reports whether method is among methods, where nil is all of them and
// HEAD goes with GET. It ignores case, as what is behind a route for any method may.
func Includes(methods []string, method string) bool {
	for _, m := range methods {
		if strings.EqualFold(m, method) || m == http.MethodGet && strings.EqualFold(method, http.MethodHead) {
			return true
		}
	}
	return methods == nil
}

func includesAll(methods, others []string) bool {
	return methods == nil || others != nil && !slices.ContainsFunc(others, func(m string) bool { return !Includes(methods, m) })
}

func shareMethod(a, b []string) bool {
	return a == nil || b == nil ||
		slices.ContainsFunc(a, func(m string) bool { return Includes(b, m) }) ||
		slices.ContainsFunc(b, func(m string) bool { return Includes(a, m) })
}

package handler

import (
	"strings"

	"github.com/shallot/shallot/internal/serving/exchange"
)

// Route describes the route that a request matched. Routing comes before any
// layer, so every layer can read it. When nothing matched, as for a 404 or a
// static file, its methods return zero values.
type Route struct {
	pattern string
	route   *exchange.Route
}

// Route returns the route that r matched.
func (r *Request) Route() Route {
	route := r.exchange().Route
	if !route.Foreign {
		return Route{route.Pattern, route}
	}
	// A ServeMux pattern may start with a method and a host.
	pattern := r.HTTP().Pattern
	return Route{pattern[max(strings.IndexByte(pattern, '/'), 0):], route}
}

// Matched reports whether there is a route.
func (r Route) Matched() bool { return r.pattern != "" }

// Pattern returns the route's pattern, with the prefixes of its groups.
func (r Route) Pattern() string { return r.pattern }

// Server returns the name of the server that took the request, matched or not.
func (r Route) Server() string {
	if r.route == nil {
		return ""
	}
	return r.route.Env.Server
}

// Meta returns the metadata that the route or its groups have under name.
func (r Route) Meta(name string) string {
	if r.route == nil {
		return ""
	}
	return r.route.Meta[name]
}

// Param returns the decoded value of a path parameter, or "". An unnamed
// catch-all is called "*". Inside another router, such as chi or
// [net/http.ServeMux], it returns that router's parameters.
func (r *Request) Param(name string) string {
	x := r.exchange()
	for i, candidate := range x.Route.Names {
		if candidate == name {
			return x.Param(i)
		}
	}
	return r.HTTP().PathValue(name)
}

// Params returns the parameters of the matched route in a new map.
func (r *Request) Params() map[string]string {
	x := r.exchange()
	params := make(map[string]string, len(x.Route.Names))
	for i, name := range x.Route.Names {
		params[name] = x.Param(i)
	}
	return params
}

// Package middleware has the built-in middleware and handlers. [Register] gives
// them their names for YAML, routes and annotations:
//
//	c := di.New()
//	middleware.Register(c)
//
// Each also has a constructor for use from Go, inside an App or without one:
//
//	cors, err := middleware.NewCORS(middleware.CORSOptions{Origins: []string{"https://app.example.com"}})
//	http.Handle("/", pipeline.ToHandler(pipeline.Chain(hello, cors)))
//
// An option's zero value stands for its default. Every instance is safe for
// concurrent use. Redis, Prometheus and OpenTelemetry are in sub-packages, so
// that a service links only what it uses.
package middleware

import "github.com/shallot/shallot/di"

// Register adds the built-ins to c. A service's own registration of one of
// their names takes over.
func Register(c *di.Container) {
	c.Register("cors", NewCORS, di.Default())
	c.Register("echo", NewEcho, di.Default())
	c.Register("headers", NewHeaders, di.Default())
	c.Register("real-ip", NewRealIP, di.Default())
	c.Register("respond", NewRespond, di.Default())
}

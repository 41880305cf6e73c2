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
	c.Register("access-log", NewAccessLog, di.Default())
	c.Register("basic-auth", NewBasicAuth, di.Default())
	c.Register("body-limit", NewBodyLimit, di.Default())
	c.Register("compress", NewCompress, di.Default())
	c.Register("concurrency-limit", NewConcurrencyLimit, di.Default())
	c.Register("cors", NewCORS, di.Default())
	c.Register("csrf", NewCSRF, di.Default())
	c.Register("echo", NewEcho, di.Default())
	c.Register("envelope", NewEnvelope, di.Default())
	c.Register("etag", NewETag, di.Default())
	c.Register("headers", NewHeaders, di.Default())
	c.Register("health", NewHealth, di.Default())
	c.Register("jwt", NewJWT, di.Default())
	c.Register("proxy", NewProxy, di.Default())
	c.Register("rate-limit", NewRateLimit, di.Default())
	c.Register("real-ip", NewRealIP, di.Default())
	c.Register("request-id", NewRequestID, di.Default())
	c.Register("require-scope", NewRequireScope, di.Default())
	c.Register("respond", NewRespond, di.Default())
	c.Register("secure-headers", NewSecureHeaders, di.Default())
	c.Register("static", NewStatic, di.Default())
	c.Register("timeout", NewTimeout, di.Default())
}

// Package exchange holds the representation of requests and responses.
//
// handler.Request and handler.Response are defined from the types here. They
// share the layout but not the methods, so the framework converts between the
// two for free, and users see only the immutable surface.
package exchange

package core

import (
	"github.com/shallot/shallot/handler/apidoc"
	"github.com/shallot/shallot/internal/startup/decl"
)

// Describe adds to what the OpenAPI document says of a route, or of each route in a
// group. fn is called for each operation when a document is made, after the handler
// has described it and before the layers do. A nil fn adds nothing.
func Describe(fn func(op *apidoc.Operation)) Option {
	return option(func(l *decl.Level) { l.Describers = append(l.Describers, decl.DescribeFunc(fn)) })
}

package core

import (
	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/internal/fault"
	"github.com/shallot/shallot/internal/startup/decl"
)

// Status sets the status, from 200 to 399, with which a typed action succeeds.
// The default is 200, or 204 for an action with no output.
func Status(status int) Option {
	return option(func(l *decl.Level) { l.Status = &status })
}

// FormatErrors sets what writes every error body of the server, in place of the
// problem document. The server's `error_format` key wins over it, and it wins
// over a [handler.ErrorFormatter] that the container provides for all servers.
func (r *Router) FormatErrors(formatter handler.ErrorFormatter) {
	at := fault.Caller(0)
	r.onServer(at, "FormatErrors", func() {
		ref := valueRef(at, "error formatter", formatter)
		if old := r.server.ErrorFormat; old != nil {
			ref.Mistake = "the server already has an error formatter, from " + old.Use.At.String()
		}
		r.server.ErrorFormat = &ref
	})
}

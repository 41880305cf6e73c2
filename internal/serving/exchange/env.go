package exchange

import (
	"context"
	"log/slog"

	"github.com/shallot/shallot/internal/fields"
)

// Env is what a server lends to its requests. It never changes once in use.
type Env struct {
	Server        string
	Log           *slog.Logger // nil stands for slog.Default
	ErrorHandlers []func(*Request, error) (Response, error)
	// FormatError, if set, rewrites a response that is a problem document.
	FormatError func(*Request, Response) Response

	// For typed actions. Either may be nil.
	Rules   *fields.Rules
	Catalog *fields.Catalog

	Draining context.Context // done when shutdown starts
	Expired  context.Context // done when shutdown runs out of time

	// Busy counts work that the server and its components must stay open for: 1 as
	// it starts, on behalf of an unfinished request, and -1 as it ends.
	Busy func(change int64)
}

// Standalone returns the Env of a chain that runs outside any App.
func Standalone() *Env {
	return &Env{
		Draining: context.Background(),
		Expired:  context.Background(),
		Busy:     func(int64) {},
	}
}

// Logger returns the logger for failures that no caller can be told of.
func (e *Env) Logger() *slog.Logger {
	if e.Log == nil {
		return slog.Default()
	}
	return e.Log
}

package exchange

import (
	"cmp"
	"context"
	"log/slog"
	"net/http"
	"strings"

	"github.com/shallot/shallot/internal/fields"
)

// Env is what a server lends to its requests. It never changes once in use.
type Env struct {
	Server        string
	Log           *slog.Logger // nil stands for slog.Default
	ErrorHandlers []func(*Request, error) (Response, error)
	// FormatError, if set, rewrites a response that is a problem document.
	FormatError func(*Request, Response) Response

	// Refusal returns how a request ends that no handler gets, as an error, or else nil.
	Refusal func(*Request) error

	// For typed actions. Either may be nil.
	Rules   *fields.OwnRules
	Catalog *fields.Catalog

	Draining context.Context // done when shutdown starts
	Expired  context.Context // done when shutdown runs out of time

	// Busy counts work that the server and its components must stay open for: 1 as
	// it starts, on behalf of an unfinished request, and -1 as it ends.
	Busy   func(change int64)
	Counts *Counts
}

// Standalone returns the Route of a chain that runs outside any App.
func Standalone() *Route {
	env := &Env{Draining: context.Background(), Expired: context.Background(), Busy: func(int64) {}, Counts: new(Counts)}
	return &Route{Layout: new(Layout), Env: env, Foreign: true}
}

// Logger returns the logger for failures that no caller can be told of.
func (e *Env) Logger() *slog.Logger { return Correlated(cmp.Or(e.Log, slog.Default())) }

// Language returns the App's messages and the language to answer r in. Where
// there is a choice, it stages the headers that say so.
func (x *Exchange) Language(r *http.Request) (*fields.Catalog, string) {
	catalog := x.Route.Env.Catalog
	if catalog == nil {
		return new(fields.Catalog), "en"
	}
	language := catalog.Choose(strings.Join(r.Header["Accept-Language"], ","))
	if len(catalog.Languages) > 1 {
		x.Stage("Vary", "Accept-Language", true)
		x.Stage("Content-Language", language, false)
	}
	return catalog, language
}

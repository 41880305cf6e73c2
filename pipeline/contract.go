package pipeline

import (
	"reflect"

	"github.com/shallot/shallot/handler"
)

// Contract says what a layer needs of the chain around it. An App checks every
// route's final chain against the contracts in it, and refuses to start if one
// is broken.
//
// Names are those that the container knows. A name also stands for whatever is
// bound to it, so "cors" covers `site-cors: {use: cors}`.
type Contract struct {
	Provides Keys // keys that the layer sets before it calls next
	Requires Keys // keys that an earlier layer must provide

	// Meta lists the metadata that every route with this layer must set, such as
	// the permission that the layer checks.
	Meta []string

	// Input is the T of the layer's calls of bind.Input, as reflect.TypeFor gives it.
	// Every route with this layer must lead to a typed action whose input fits.
	Input reflect.Type

	// Guards says that the layer refuses requests that don't authenticate.
	Guards bool
	// Optional says that the layer also passes on requests that it can't vouch
	// for. It then provides no key, guards nothing and meets no policy, whatever
	// the rest of its contract says.
	Optional bool

	Before []string // layers that must run later, if present
	After  []string // layers that must run earlier, if present

	// BetterAfter maps layers that should run earlier to what goes wrong if they
	// don't. That gives a warning, not an error.
	BetterAfter map[string]string

	// Once is the warning for a request that two layers with this same text would
	// run for, unless they are one component with the same options.
	Once string

	// Complete says that nothing need be guessed about the layer or handler: it
	// rewrites no path, is a guard only if Guards says so, and the names above are
	// spelled as meant. A type that embeds a [Declarer] may do more than that one,
	// so its Contract method can set neither Complete nor Once.
	Complete bool
}

// Keys lists typed keys in a [Contract].
type Keys []handler.AnyKey

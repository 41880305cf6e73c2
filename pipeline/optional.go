package pipeline

// This file names the optional methods of components and of their options
// structs, but for apidoc.Describer and those that close a component or run it.

// Declarer is a middleware, hook, handler or controller that has a [Contract].
//
// So that no constructor has to run, Contract is called on the zero value of
// the type that the constructor returns. Where the contract depends on options,
// let the options struct be a Declarer too: the two contracts are added up.
type Declarer interface {
	Contract() Contract
}

// Validator is an options struct that can be wrong. An App asks it before any
// constructor runs, and doesn't start after an error.
type Validator interface {
	Validate() error
}

// Defaulter is an options struct whose constructor gives unset options a value,
// by calling FillDefaults. The command diff calls it too, so that writing out a
// default is no change. It does so on a shallow copy: replace a map or a slice,
// and don't edit it.
type Defaulter interface {
	FillDefaults()
}

// EditionSetter is an options struct whose defaults depend on the service's
// edition. The container tells it of any but the first, before asking it anything.
type EditionSetter interface {
	SetEdition(n int)
}

// Warner is an options struct that knows which of its settings have no effect.
type Warner interface {
	Warnings() []string
}

// RoleWarner is a [Warner] for what depends on how the component is used. The
// role is the event's name for a hook, or "handler" for a route's handler.
type RoleWarner interface {
	RoleWarnings(role string) []string
}

// BodyLimiter is the options struct of a layer that limits a request's body. A
// limit that max_body undercuts wherever the layer runs gets a warning.
type BodyLimiter interface {
	MaxBody() int64
}

// PrefixStripper is the options struct of a handler that takes a prefix off the
// path, and names the option that sets it. A prefix that starts no path of the
// route gets a warning, if the contracts of the handler and its layers are Complete.
type PrefixStripper interface {
	StrippedPrefix() (option, prefix string)
}

// ServerChecker is the options struct of a handler that refers to a server. It is
// given the names of all, and an error stops the start.
type ServerChecker interface {
	CheckServers(names []string) error
}

// RPCExpecter is a handler that may pass calls on to a gRPC or Connect server. If
// it expects to, their streams may run past max_body, which then limits each message.
type RPCExpecter interface {
	ExpectsRPC() bool
}

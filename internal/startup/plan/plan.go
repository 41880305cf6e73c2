// Package plan turns declarations into one checked plan. The plan is data: it
// is what the commands print, and what package compile turns into chains. Making it
// runs no constructor and opens no port, and it never changes afterwards.
package plan

import (
	"crypto/tls"
	"reflect"
	"slices"
	"strings"
	"sync/atomic"

	"github.com/shallot/shallot/internal/edition"
	"github.com/shallot/shallot/internal/fault"
	"github.com/shallot/shallot/internal/fields"
	"github.com/shallot/shallot/internal/serving/router"
	"github.com/shallot/shallot/internal/serving/static"
	"github.com/shallot/shallot/internal/signature"
	"github.com/shallot/shallot/internal/startup/container"
	"github.com/shallot/shallot/internal/startup/decl"
	"github.com/shallot/shallot/internal/startup/yamldoc"
	"github.com/shallot/shallot/pipeline"
)

// Plan is everything that an App will do with requests.
type Plan struct {
	Edition  edition.Number
	Servers  []*Server
	Warnings []fault.Fault
	verdict

	Logger     *container.Component
	Workers    []*container.Component
	Components []*container.Component // all that must be built, in order of first use
	Parts      []*Part                // every reference, in the order of resolving
}

// Live holds the plan that is being served. The container provides it.
type Live struct{ atomic.Pointer[Plan] }

// Server is the plan of one named server.
type Server struct {
	Name     string
	Settings *decl.Server // with defaults filled in
	TLS      *tls.Config
	Strict   bool // contracts are held to their word while serving

	Routes       []*Route
	Unmatched    *Route // the chain of 404s, 405s and redirects
	Mounts       []*Mount
	Core         *Part
	Exceptions   []*Part
	Policies     []*Policy
	Scoped       []*Use // the middleware that is bound to patterns, as it was declared
	Hooks        []Hook
	Descriptions []*Description

	ErrorFormat *Part            // nil for problem documents
	Rules       *fields.OwnRules // the container's own validation rules
	Catalog     *fields.Catalog  // nil for the built-in English

	Router *router.Router
}

// Part is a middleware, handler, hook or the like, as a reference resolved to it.
type Part struct {
	Name     string
	At       fault.Pos
	Role     string // such as "middleware" or "handler"
	Contract pipeline.Contract
	// Sets has the keys that it provides, or would if it weren't optional.
	Sets pipeline.Keys
	// OwnOptions is set if the reference itself gives options.
	OwnOptions bool

	// Component is nil for a value that was given in Go.
	Component *container.Component
	// Adapt turns the component's instance into the interface of its role.
	Adapt func(instance any) any
	value any
	// identity is equal for parts that are the same instance.
	identity yamldoc.Digest
}

// Instance returns the part as the interface of its role.
func (p *Part) Instance(scope *container.Scope) any {
	if p.Component == nil {
		return p.Adapt(p.value)
	}
	return p.Adapt(scope.Value(p.Component))
}

// Is reports whether p goes by name, or is bound to what does.
func (p *Part) Is(name string) bool {
	return p.Name == name || p.Component != nil && slices.Contains(p.Component.Names, name)
}

// Options returns the options that are set, with secrets hidden.
func (p *Part) Options() map[string]any {
	if p.Component == nil {
		return nil
	}
	return p.Component.Options.Values
}

// Source is where a layer was collected from.
type Source string

// The sources, in the order of collection.
const (
	FromGlobal     Source = "global"
	FromPattern    Source = "pattern"
	FromGroup      Source = "group"
	FromRoute      Source = "route"
	FromController Source = "controller"
	FromMethod     Source = "method"
)

// Use is one mention of a middleware. Routes share it.
type Use struct {
	*Part
	Priority int
	Source   Source
	Scope    *Scope // what pattern middleware is bound to
	// Declared is its place among the server's global and pattern middleware, from 1. For others it is 0.
	Declared int
}

// Layer is a Use in one route's chain.
type Layer struct {
	*Use
	// Sometimes is set when only some of the route's requests are in Scope.
	Sometimes bool
	// Unless has the scopes of earlier layers that are the same instance, and run
	// only sometimes. Where one of them has run, this one doesn't.
	Unless []*Scope

	collected int // the place before sorting
}

// Conditional reports whether each request has to be tested.
func (l *Layer) Conditional() bool { return l.Sometimes || len(l.Unless) > 0 }

// Condition says for which of its route's requests the layer runs.
func (l *Layer) Condition() router.Condition {
	if l.Sometimes {
		return router.Condition{Within: l.Scope, Unless: l.Unless}
	}
	return router.Condition{Unless: l.Unless}
}

// Reason is why a layer was dropped.
type Reason string

// The reasons.
const (
	Without   Reason = "without"
	Duplicate Reason = "duplicate"
)

// Dropped is a Use that was collected for a route, and doesn't run.
type Dropped struct {
	*Use
	Reason Reason
	// By is the place of the `without`, or of the duplicate that does run.
	By fault.Pos
}

// Hook is a hook on one route.
type Hook struct {
	*Part
	Event     pipeline.Event
	Scope     *Scope
	Sometimes bool
}

// Route is a route with its final chain. A server's Unmatched and a Mount are
// described as routes too.
type Route struct {
	At fault.Pos
	Scope
	Handler *Part // nil for Unmatched and mounts
	Name    string
	Meta    map[string]string
	MaxBody int64
	Action  *signature.Action // nil unless Handler is a typed action
	Status  int               // with which a typed action succeeds
	Notes

	Layers  []Layer // outermost first
	Dropped []Dropped
	Without []decl.Text // the names that its levels remove
	Hooks   []Hook      // most specific first; each event keeps this order

	Arguments []Argument    // for the action's parameters after its input
	Scoped    []*ScopedCall // in the order in which they run

	Requires    pipeline.Keys // what the handler needs
	GivenStatus *int          // the option that Status is from
	needs       []need        // the keys of Arguments and Scoped
	needsMeta   []string
	needsInput  reflect.Type
	secretMeta  []string
}

// Label names the route in a message, as in GET /users/{id}.
func (r *Route) Label() string {
	return r.MethodList() + " " + string(r.Host) + r.Pattern.Text
}

// MethodList returns the methods joined by commas, or ANY.
func (r *Route) MethodList() string {
	if r.Methods == nil {
		return "ANY"
	}
	return strings.Join(r.Methods, ",")
}

// Mount is a static mount. Its Route has hooks and no layers.
type Mount struct {
	Route
	Prefix string // with no final slash, so "" for the root
	Site   static.Site

	Written string // the prefix, as it was declared
	Skipped []*Use // the first layer of each group around it
	grouped Route  // has the metadata of the groups around it
	// Files returns the paths that it serves, or the first few thousand.
	Files func() []string
}

// Server returns the server of that name, or nil.
func (p *Plan) Server(name string) *Server {
	for _, s := range p.Servers {
		if s.Name == name {
			return s
		}
	}
	return nil
}

// ServerNames returns the servers' names, in order.
func (p *Plan) ServerNames() []string {
	var names []string
	for _, s := range p.Servers {
		names = append(names, s.Name)
	}
	return names
}

// Events returns the hook events in the order in which they fire.
func Events() []pipeline.Event {
	return []pipeline.Event{pipeline.BeforeServe, pipeline.AfterServe, pipeline.BeforeOutput, pipeline.AfterOutput}
}

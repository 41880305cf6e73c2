package decl

import (
	"reflect"

	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/handler/apidoc"
	"github.com/shallot/shallot/internal/edition"
	"github.com/shallot/shallot/internal/fault"
	"github.com/shallot/shallot/internal/signature"
	"github.com/shallot/shallot/internal/startup/yamldoc"
)

// Level is what a group, a route, a controller or an action adds to a route.
type Level struct {
	Middleware []Middleware      `yaml:"middleware" doc:"Layers to add."`
	Without    []Text            `yaml:"without" doc:"Names of layers, collected so far, to remove."`
	Host       Text              `yaml:"host" doc:"Serve only this host, such as api.example.com or *.example.com."`
	Meta       map[string]string `yaml:"meta" doc:"Metadata that layers can read from the route."`
	MaxBody    yamldoc.Size      `yaml:"max_body" doc:"The largest request body, instead of the server's."`
	Status     *int              `yaml:"status" doc:"The status with which a typed action succeeds, from 200 to 399."`
	OpenAPI    *Operation        `yaml:"openapi" doc:"What to add to the OpenAPI document."`
	RouteName  Text              `yaml:"name" doc:"The name from which the route's URL is built. A group has none."`

	Requires   []handler.AnyKey   `yaml:"-"`
	NeedsMeta  []string           `yaml:"-"` // Contract.Meta of a controller that was given to Bind
	NeedsInput reflect.Type       `yaml:"-"` // and its Contract.Input
	SecretMeta []string           `yaml:"-"` // the keys of Meta whose values came from the environment
	Warnings   []fault.Fault      `yaml:"-"` // about the Go options that made it
	Describers []apidoc.Describer `yaml:"-"`
	Doc        string             `yaml:"-"` // an action's doc comment
}

// Route is a route if it has a Handler, and otherwise a group.
type Route struct {
	At fault.Pos `yaml:"-"`

	Method  []Text `yaml:"method" doc:"The route's methods. Without any, it takes every method." split:"comma"`
	Path    Text   `yaml:"path" doc:"The route's pattern."`
	Handler *Ref   `yaml:"handler" doc:"What answers: a component, or Controller.Method."`

	Prefix Text     `yaml:"prefix" doc:"The group's pattern prefix."`
	Routes []*Route `yaml:"routes" doc:"The group's routes and groups."`
	Hooks  []Hook   `yaml:"hooks" doc:"The group's hooks, with patterns under its prefix."`

	Level

	Patterns     []Middleware  `yaml:"-"` // a Go group's pattern middleware
	Descriptions []Description `yaml:"-"` // what a Go group says of the routes under a pattern
	Static       []Mount       `yaml:"-"` // a Go group's mounts
	Source       Method        `yaml:"-"` // the method behind Handler.Value, if known
}

// DecodeNode implements yamldoc.Decodable.
func (r *Route) DecodeNode(d *yamldoc.Decoder, n *yamldoc.Node) {
	r.At = n.At
	before := d.Faults.Added()
	d.Struct(n, r)
	RequireValues(d, n, "method", "host")
	for key := range r.Meta {
		if value := n.Get("meta").Get(key); value != nil && value.Env != "" {
			r.SecretMeta = append(r.SecretMeta, key)
		}
	}
	if size := n.Get("max_body"); size != nil && size.Kind == yamldoc.Scalar && !size.HasUnknown() && r.MaxBody == 0 {
		d.Faults.Warnf(fault.IdleOption, size.At, "a max_body of 0 leaves the outer limit in force: give a size, or remove the key")
	}
	has := func(key string) bool { return n.Get(key) != nil }
	route, group := has("path") || has("handler") || has("method"), has("prefix") || has("routes") || has("hooks")
	switch {
	case route && group:
		d.Faults.Addf(n.At, "an entry is either a route (method, path, handler) or a group (prefix, routes, hooks), not both")
		r.Handler = nil
	case group:
	case !r.Path.Given() || r.Handler == nil:
		if d.Faults.Added() == before && (!has("path") || n.Get("path").Kind != yamldoc.Invalid) {
			d.Faults.Addf(n.At, "a route needs a path and a handler")
		}
		r.Handler = nil
	}
}

// Description is what core.Describe says of the routes under a pattern.
type Description struct {
	Match, Host Text
	Describers  []apidoc.Describer
}

// Controller is a type whose methods are handlers, with its annotations.
type Controller struct {
	At          fault.Pos
	Name        string       // as YAML calls it, such as UserController
	Type        reflect.Type // a pointer to a struct
	Constructor any          // used unless the container provides Type; nil gives a zero value
	Server      Text         // the default is "http"
	Prefix      string

	// Abstract is set for a controller that is declared only because another
	// embeds it. It has no routes, and gives way to a full declaration of its
	// Type. The planner finds what a Type embeds by reflection.
	Abstract bool

	Level
	Actions []*Action
}

// Action is a method of a Controller. Exported methods that have a handler's
// signature can be named in YAML without one.
type Action struct {
	At       fault.Pos
	Name     string
	Mappings []Mapping
	Level
	// Implicit is set for a method that was found and not annotated. It keeps
	// the annotations that an embedded controller gives it.
	Implicit bool
	// OnlyByName is set for an implicit method that an auto controller doesn't route.
	OnlyByName bool

	// Handler binds the method to an instance of the controller's Type.
	Handler func(controller any) handler.Handler
	// Describe is set for a typed action.
	Describe func() *signature.Action
}

// Mapping is a route to an Action. Its Path is under the controller's prefix,
// where "" and "/" are both the prefix itself.
type Mapping struct {
	At      fault.Pos
	Methods []string
	Path    string
	Level
}

// Program is everything that Go code has declared to an App.
type Program struct {
	Servers     Ordered[*GoServer]
	Controllers []*Controller
	Commands    []Command
	Faults      fault.List

	Languages []Text
	Messages  Ordered[map[string]string] // by language, which may repeat

	Edition    edition.Number
	Strict     bool
	Deliberate []Deliberate
}

// GoServer is what Go code has declared for one server.
type GoServer struct {
	Root        Route
	Exceptions  []Ref
	ErrorFormat *Ref
	Policies    []Policy
	Patterns    int // counts the pattern middleware of all its groups
}

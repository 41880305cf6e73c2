// Package di is the container that middleware, handlers, hooks and controllers
// come from. It is built on go.uber.org/dig.
//
//	c := di.New()
//	c.Provide(NewStore)         // by type
//	c.Register("auth", NewAuth) // by name too, for YAML, routes and annotations
//
// A constructor that works in dig works here: it may take [dig.In] structs, and
// return several results, [dig.Out] structs and an error. It may also take:
//
//   - a *slog.Logger, which is always there; provide your own to replace it, for
//     the App's logs too;
//   - one options struct, by value, into which a reference's `with` is decoded.
//     It is recognised by its yaml tags or a name ending in Options. Its default
//     and validate tags and its Validate() error method apply when the plan is
//     checked;
//   - a [Name];
//   - a context.Context, which ends if the start-up or reload is interrupted while
//     constructors run, and otherwise never.
//
// Only what a plan uses is built, once, before any port opens. It is closed in
// reverse order: at shutdown, when a reload replaces it, or after a failed build.
// If its constructor also returns a func() or a func() error, that closes it.
// Otherwise one method does: Close(), Close() error, Close(ctx) error or else
// Shutdown(ctx) error, where ctx has the shutdown's deadline. One that
// outlasts the deadline is abandoned, and named in the error.
//
// Calls on a container return no error and don't panic. Mistakes are kept with
// the caller's file and line, and are reported together when the App is checked.
//
// [dig.In]: https://pkg.go.dev/go.uber.org/dig#In
// [dig.Out]: https://pkg.go.dev/go.uber.org/dig#Out
package di

import (
	"cmp"
	"context"
	"reflect"

	"github.com/shallot/shallot/handler/apidoc"
	"github.com/shallot/shallot/internal/fault"
	"github.com/shallot/shallot/internal/fields"
	"github.com/shallot/shallot/internal/inside"
	"github.com/shallot/shallot/internal/startup/container"
	"github.com/shallot/shallot/internal/startup/decl"
	"github.com/shallot/shallot/pipeline"
)

// Container holds constructors and bindings. It is safe for concurrent use.
type Container struct{ registry }

type registry = inside.Field[*container.Registry]

// New returns an empty container.
func New() *Container {
	return &Container{inside.Hold(container.NewRegistry(reflect.TypeFor[Name]()))}
}

// Name is a constructor parameter that receives the name of the instance: that
// of the reference which gave its options, such as api-limit in
// `api-limit: {use: rate-limit, with: …}`, or else the registered name.
type Name string

// Option changes a registration.
type Option struct{ apply func(*container.Provider) }

// Default lets another registration of the same name or type take over, where
// that would otherwise be an error. The built-ins are registered this way.
func Default() Option { return Option{func(p *container.Provider) { p.Default = true }} }

// Inject passes components by name. Each goes to the first parameter that it
// fits and that no earlier name has taken.
func Inject(names ...string) Option {
	return Option{func(p *container.Provider) { p.Inject = append(p.Inject, names...) }}
}

// Group adds a registration's results to a group, which a dig.In takes as a slice
// tagged group:"name", in the order of registration. "name,flatten" adds the
// items of a slice. As in dig, a member that has no name is only in its group.
func Group(name string) Option {
	return Option{func(p *container.Provider) { p.Groups = append(p.Groups, name) }}
}

// Declare gives a contract to a component that can't be a [pipeline.Declarer],
// such as a function or a net/http middleware.
func Declare(contract pipeline.Contract) Option {
	return Option{func(p *container.Provider) {
		p.Contract = new(decl.MergeContracts(*cmp.Or(p.Contract, new(pipeline.Contract)), contract))
	}}
}

// Describe gives a place in the OpenAPI document to a component that can't be an
// [apidoc.Describer], such as a function or a net/http middleware. A nil fn adds nothing.
func Describe(fn func(op *apidoc.Operation)) Option {
	return Option{func(p *container.Provider) { p.Describers = append(p.Describers, decl.DescribeFunc(fn)) }}
}

// Provide adds a constructor, by each type that it returns. YAML can refer to it
// as package.Type. In place of a constructor it takes a ready value, which the
// container then doesn't close.
func (c *Container) Provide(constructor any, options ...Option) {
	inside.Of(c).Add(applied(&container.Provider{At: fault.Caller(0)}, options), constructor)
}

// Register is like [Container.Provide], and also gives the component a name. A
// function that is itself a middleware, handler or hook, of Shallot's kind or of
// net/http's, counts as a ready value.
func (c *Container) Register(name string, constructor any, options ...Option) {
	at := fault.Caller(0)
	if name == "" {
		inside.Of(c).Fail(at, "Register needs a name")
		return
	}
	inside.Of(c).Add(applied(&container.Provider{At: at, Name: name}, options), constructor)
}

// Scoped adds a constructor whose value a typed action may take after its input. It
// runs once for each call of an action that needs it, when the input has passed:
//
//	func NewNotes(tx *sql.Tx, user *User, cache *Cache) *Notes // two keys and a component
//
// It takes components, other scoped values, the context, the *handler.Request, and
// the value of any key that is the only one of its type on the route. [Declare] names
// the other keys that it reads. No component can take a scoped value.
//
// Its error is the request's. A func() or func() error beside the value is called
// when the request has completed and the action has returned. Nothing else closes it.
func (c *Container) Scoped(constructor any, options ...Option) {
	inside.Of(c).AddScoped(applied(&container.Provider{At: fault.Caller(0)}, options), constructor, false)
}

func applied(p *container.Provider, options []Option) *container.Provider {
	for _, option := range options {
		if option.apply != nil {
			option.apply(p)
		}
	}
	return p
}

// Decorate adds a function whose results replace the values of their types, as
// in dig. It usually takes the value that it wraps, and may take any others:
//
//	c.Decorate(func(log *slog.Logger) *slog.Logger { return log.With("service", "shop") })
//
// Through dig.In and dig.Out it decorates a named value or a whole group. Each
// type, name or group may have one decorator.
func (c *Container) Decorate(decorator any) { inside.Of(c).Decorate(fault.Caller(0), decorator) }

// Bind makes name stand for target, as an entry under `dependencies` does. Either
// may be a type's package.Type. YAML wins over it.
func (c *Container) Bind(name, target string) {
	at := fault.Caller(0)
	if name == "" || target == "" {
		inside.Of(c).Fail(at, "Bind needs a name and a target")
		return
	}
	inside.Of(c).Bind(name, decl.Ref{Use: decl.Text{Value: target, At: at}})
}

// BindType makes whatever needs a From, usually an interface, get the provided To.
// Unlike a name, it tells apart types whose packages are called the same.
func BindType[From, To any](c *Container) {
	inside.Of(c).BindType(fault.Caller(0), reflect.TypeFor[From](), reflect.TypeFor[To]())
}

// Replace makes name resolve to a ready value, over every registration and
// binding. It is for a test's fakes, which inherit the real component's contract.
func (c *Container) Replace(name string, value any) {
	inside.Of(c).Replace(fault.Caller(0), name, nil, reflect.ValueOf(value))
}

// ReplaceType is [Container.Replace] for whatever needs a T.
func ReplaceType[T any](c *Container, value T) {
	t := reflect.TypeFor[T]()
	inside.Of(c).Replace(fault.Caller(0), container.TypeName(t), t, reflect.ValueOf(value))
}

// Resolve returns the instance of T, building it if need be. It is the one that
// an App on this container uses; of several Apps, the one that was made or built
// last supplies the YAML bindings. A constructor that calls it on its own
// container gets an error, and must not wait for a goroutine that does.
func Resolve[T any](c *Container) (value T, err error) {
	v, err := inside.Of(c).Resolve(fault.Caller(0), reflect.TypeFor[T]())
	if v != nil {
		reflect.ValueOf(&value).Elem().Set(reflect.ValueOf(v))
	}
	return value, err
}

// Close closes what [Resolve] has built, unless an App still uses it. An App
// does this itself when it shuts down.
func (c *Container) Close() error { return inside.Of(c).Close(context.Background()) }

// Settings provides a T, decoded from a section of the configuration's settings.
// T is a struct, or a pointer to one. An unknown key is an error, and T's default
// and validate tags and its Validate() error method apply when the App is checked.
// A reload rebuilds whatever depends on a section that has changed.
//
// The value also has the name settings.<section>, which tells apart two sections
// of one type.
func Settings[T any](c *Container, section string) {
	inside.Of(c).AddSettings(fault.Caller(0), section, reflect.TypeFor[T]())
}

// Rule adds a rule for the validate tags of typed actions, options and settings,
// in the Apps on this container only. It takes the place of a validator's rule
// of the same name.
//
// holds gets the field's value, and what follows = in the tag. message is what
// the client is told otherwise, with {param} standing for that parameter. A tag
// that puts the rule on a field that is no T keeps the App from starting.
func Rule[T any](c *Container, name, message string, holds func(ctx context.Context, value T, param string) bool) {
	rule := fields.OwnRule{Name: name, Message: message, Type: reflect.TypeFor[T]()}
	if holds != nil {
		rule.Holds = func(ctx context.Context, v reflect.Value, param string) bool {
			value, _ := reflect.TypeAssert[T](v)
			return holds(ctx, value, param)
		}
	}
	inside.Of(c).AddRule(fault.Caller(0), rule)
}

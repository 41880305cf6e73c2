package core

import (
	"slices"

	"github.com/shallot/shallot/config"
	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/handler/apidoc"
	"github.com/shallot/shallot/internal/fault"
	"github.com/shallot/shallot/internal/inside"
	"github.com/shallot/shallot/internal/startup/container"
	"github.com/shallot/shallot/internal/startup/decl"
	"github.com/shallot/shallot/internal/startup/yamldoc"
	"github.com/shallot/shallot/pipeline"
)

// Option adds to a route or a group.
type Option struct{ change }

type change = inside.Field[func(*decl.Level)]

func option(apply func(*decl.Level)) Option { return Option{inside.Hold(apply)} }

func apply(l *decl.Level, options []Option) {
	for _, o := range options {
		if fn := inside.Of(o); fn != nil {
			fn(l)
		}
	}
}

// Use adds the middleware that the container knows by name.
func Use(name string, options ...RefOption) Option {
	return use(named(fault.Caller(0), name), options)
}

// UseValue adds a middleware that you have built. It goes by the name of its
// type, unless [Named] gives another.
func UseValue(m pipeline.MiddlewareInterface, options ...RefOption) Option {
	return use(valueRef(fault.Caller(0), "middleware", m), options)
}

// UseFunc is [UseValue] for a function.
func UseFunc(fn pipeline.MiddlewareFunc, options ...RefOption) Option {
	return use(valueRef(fault.Caller(0), "middleware", fn), options)
}

func use(ref decl.Ref, options []RefOption) Option {
	m := refine(ref, options)
	return option(func(l *decl.Level) { l.Middleware = append(l.Middleware, m) })
}

// Without removes the layers of these names that outer levels have added. This
// level and inner ones may add them again.
func Without(names ...string) Option {
	at := fault.Caller(0)
	return option(func(l *decl.Level) { l.Without = append(l.Without, texts(at, names)...) })
}

// Host binds a route or group to a host, such as api.example.com or
// *.example.com. Case, port and a final dot are ignored.
func Host(host string) Option {
	at := fault.Caller(0)
	return option(func(l *decl.Level) { setOnce(l, &l.Host, "Host", decl.Text{Value: host, At: at}) })
}

func setOnce(l *decl.Level, field *decl.Text, option string, value decl.Text) {
	if field.Given() && field.Value != value.Value {
		l.Warnings = append(l.Warnings, fault.IdleOption.Warning(value.At,
			"%s(%q) replaces %[1]s(%[3]q), since a route or group has only one: remove one of the two", option, value.Value, field.Value))
	}
	*field = value
}

// Meta sets metadata, which layers read with [handler.Route.Meta].
func Meta(name, value string) Option {
	return option(func(l *decl.Level) {
		if l.Meta == nil {
			l.Meta = map[string]string{}
		}
		l.Meta[name] = value
	})
}

// Name gives a route the name from which [Routes.URL] builds its path. Routes
// may share a name only if they have the same pattern.
func Name(name string) Option {
	at := fault.Caller(0)
	return option(func(l *decl.Level) { setOnce(l, &l.RouteName, "Name", decl.Text{Value: name, At: at}) })
}

// MaxBody sets the largest request body, instead of the server's max_body. A
// size of 0 or less leaves the limit to the outer levels.
func MaxBody(size config.Size) Option {
	return option(func(l *decl.Level) { l.MaxBody = yamldoc.Size(max(size, 0)) })
}

// Requires declares that the handler reads these keys. The App refuses to start
// unless a layer provides each of them on every path of the route.
func Requires(keys ...handler.AnyKey) Option {
	at := fault.Caller(0)
	return option(func(l *decl.Level) {
		if l.Requires = append(l.Requires, keys...); len(keys) == 0 || slices.Contains(keys, nil) {
			l.Warnings = append(l.Warnings, fault.IdleOption.Warning(at, "Requires has no key, or one that is nil: give it keys from handler.NewKey"))
		}
	})
}

// RefOption qualifies one use of a middleware, or a [Ref].
type RefOption struct{ apply func(*decl.Middleware) }

// Priority moves a middleware: the highest runs first, and the default is 0.
func Priority(priority int) RefOption {
	return RefOption{func(m *decl.Middleware) { m.Priority = priority }}
}

// With gives a named component its options, as `with` does in YAML: the options
// struct that its constructor takes, or a map[string]any of its YAML keys.
func With(options any) RefOption {
	return RefOption{func(m *decl.Middleware) {
		if m.With != nil || m.Options != nil {
			m.Warning = new(fault.IdleOption.Named(m.Use.Value).Warning(m.Use.At, "With is given twice, and the two aren't merged: put all the options in one"))
		}
		switch keys, isMap := options.(map[string]any); {
		case m.Value != nil:
			m.Mistake = "With is for a component that the container builds, not for a value"
		case isMap:
			m.With = yamldoc.FromValue(keys, m.Use.At)
		default:
			m.Options = options
		}
	}}
}

// Named gives a value the name by which explain shows it, and by which
// [Without], contracts and policies refer to it.
func Named(name string) RefOption {
	return RefOption{func(m *decl.Middleware) {
		if m.Value == nil {
			m.Mistake = "Named is for a value: to rename a component, use Bind on the container"
			return
		}
		m.Use.Value = name
	}}
}

func refine(ref decl.Ref, options []RefOption) decl.Middleware {
	m := decl.Middleware{Ref: ref}
	for _, o := range options {
		if o.apply != nil {
			o.apply(&m)
		}
	}
	return m
}

func named(at fault.Pos, name string) decl.Ref {
	ref := decl.Ref{Use: decl.Text{Value: name, At: at}}
	if name == "" {
		ref.Mistake = "the name is empty"
	}
	return ref
}

func valueRef(at fault.Pos, what string, value any) decl.Ref {
	if r, ok := value.(Reference); ok {
		return r.ref
	}
	if container.IsNil(value) {
		return decl.Ref{Use: decl.Text{At: at}, Mistake: "the " + what + " is nil"}
	}
	return decl.Ref{Use: decl.Text{At: at}, Value: value}
}

func texts(at fault.Pos, values []string) (all []decl.Text) {
	for _, value := range values {
		all = append(all, decl.Text{Value: value, At: at})
	}
	return all
}

// Status sets the status, from 200 to 399, with which a typed action succeeds.
// The default is 200, or 204 for an action with no output.
func Status(status int) Option {
	return option(func(l *decl.Level) { l.Status = &status })
}

// Describe adds to what the OpenAPI document says of a route, or of each route in a
// group. fn is called for each operation when a document is made, after the handler
// has described it and before the layers do. A nil fn adds nothing.
func Describe(fn func(op *apidoc.Operation)) Option {
	return option(func(l *decl.Level) { l.Describers = append(l.Describers, decl.DescribeFunc(fn)) })
}

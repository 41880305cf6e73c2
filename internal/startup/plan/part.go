package plan

import (
	"net/http"
	"reflect"
	"slices"

	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/internal/fault"
	"github.com/shallot/shallot/internal/naming"
	"github.com/shallot/shallot/internal/serving/exchange"
	"github.com/shallot/shallot/internal/startup/container"
	"github.com/shallot/shallot/internal/startup/decl"
	"github.com/shallot/shallot/internal/startup/yamldoc"
	"github.com/shallot/shallot/pipeline"
)

// role is what a reference is for, with the types that can play it.
type role struct {
	container.Role
	ways []way
}

// way is one type that can play a role.
type way struct {
	from  reflect.Type
	adapt func(any) any
}

func (w way) fits(t reflect.Type) bool {
	return t.AssignableTo(w.from) || w.from.Kind() == reflect.Func && t.ConvertibleTo(w.from)
}

func by[From, To any](adapt func(From) To) way {
	from := reflect.TypeFor[From]()
	return way{from, func(v any) any {
		converted, _ := reflect.TypeAssert[From](reflect.ValueOf(v).Convert(from))
		return adapt(converted)
	}}
}

func as[T any]() way { return by(func(v T) T { return v }) }

func newRole(name, needs string, ways ...way) role {
	fits := func(t reflect.Type) bool { return slices.ContainsFunc(ways, func(w way) bool { return w.fits(t) }) }
	return role{container.Role{Name: name, Needs: needs, Fits: fits}, ways}
}

func (r role) adapter(t reflect.Type) func(any) any {
	return r.ways[slices.IndexFunc(r.ways, func(w way) bool { return w.fits(t) })].adapt
}

func middlewareRole() role {
	return newRole("middleware", "a method Process(*handler.Request, handler.Handler) (handler.Response, error)",
		as[pipeline.MiddlewareInterface](), as[pipeline.MiddlewareFunc](), by(pipeline.FromMiddleware))
}

func handlerRole() role {
	return newRole("handler", "a method Handle(*handler.Request) (handler.Response, error), or ServeHTTP",
		as[handler.Handler](), as[handler.Func](), by(pipeline.FromHandler),
		by(func(f http.HandlerFunc) handler.Handler { return pipeline.FromHandler(f) }))
}

func hookRole() role {
	return newRole("hook", "a method Hook(*pipeline.HookCall) error", as[pipeline.Hook](), as[pipeline.HookFunc]())
}

func errorHandlerRole() role {
	return newRole("error handler", "a method HandleError(*handler.Request, error) (handler.Response, error)",
		as[handler.ErrorHandler](), as[handler.ErrorFunc]())
}

func (b *builder) coreRole() role {
	return newRole("CoreMiddleware", "the methods of core.CoreMiddleware: embed core.DefaultCoreMiddleware",
		way{b.CoreType, func(v any) any { return v }})
}

// part resolves ref, or returns nil after a fault.
func (b *builder) part(ref decl.Ref, r role) *Part {
	if ref.Mistake != "" {
		b.faults.Addf(ref.Use.At, "%s", ref.Mistake)
		return nil
	}
	if ref.Warning != nil {
		b.faults.Warn(*ref.Warning)
	}
	if ref.Value == nil {
		p := b.componentPart(b.Container.ByName(ref, r.Role), ref.Use, r)
		if p != nil {
			p.OwnOptions = ref.With != nil || ref.Options != nil
		}
		return p
	}
	p := &Part{
		Name:     ref.Use.Value,
		At:       ref.Use.At,
		Contract: decl.ContractOf(ref.Value),
		Adapt:    r.adapter(reflect.TypeOf(ref.Value)),
		value:    ref.Value,
		identity: yamldoc.FromGo.Digest(reflect.ValueOf(&ref.Value).Elem()),
	}
	if p.Name == "" {
		p.Name = label(ref.Value)
	}
	return b.addPart(p, r)
}

// partOfType is part for what the container offers to every server.
func (b *builder) partOfType(t reflect.Type, r role) *Part {
	c := b.Container.ByType(t, fault.Pos{}, "every server")
	if c == nil {
		return nil
	}
	return b.componentPart(c, decl.Text{Value: c.Names[min(1, len(c.Names)-1)]}, r)
}

func (b *builder) componentPart(c *container.Component, use decl.Text, r role) *Part {
	if b.need(c) == nil {
		return nil
	}
	p := &Part{Name: use.Value, At: use.At, Contract: c.Contract, Component: c, Adapt: r.adapter(c.Type), identity: c.Key}
	return b.addPart(p, r)
}

func (b *builder) addPart(p *Part, r role) *Part {
	p.Sets, p.Contract = p.Contract.Provides, decl.Promised(p.Contract)
	p.Role, b.Parts = r.Name, append(b.Parts, p)
	return p
}

// Type returns the type of the component or the value.
func (p *Part) Type() reflect.Type {
	if p.Component != nil {
		return p.Component.Type
	}
	return reflect.TypeOf(p.value)
}

// Same reports whether p and other are one instance.
func (p *Part) Same(other *Part) bool { return p.identity == other.identity }

// CanBeLayer reports whether p's type could be a middleware or a hook.
func (p *Part) CanBeLayer() bool { return middlewareRole().Fits(p.Type()) || hookRole().Fits(p.Type()) }

// underlying returns the user's function or value inside an adapter.
func underlying(value any) any {
	switch v := value.(type) {
	case interface{ Func() any }: // a typed action, or a net/http middleware
		return v.Func()
	case exchange.Adapted: // from pipeline.FromHandler
		return v.Unwrap()
	}
	return value
}

// funcName returns the full name of the function that value is, or "".
func funcName(value any) string {
	v := reflect.ValueOf(underlying(value))
	if v.Kind() != reflect.Func || v.IsNil() {
		return ""
	}
	return naming.FullFunc(v)
}

// label names a value that has no name: main.hello, or auth.Guard.
func label(value any) string {
	if funcName(value) != "" {
		return naming.Func(reflect.ValueOf(underlying(value)))
	}
	if inner := underlying(value); inner != nil {
		value = inner
	}
	return container.TypeName(reflect.TypeOf(value))
}

// DeclarersOf returns those of a component and its options that are a T.
func DeclarersOf[T any](p *Part) []T {
	if p == nil || p.Component == nil {
		return nil
	}
	return those[T](p.Component.Declarers)
}

func those[T any](declarers []any) (found []T) {
	for _, declarer := range declarers {
		if t, ok := declarer.(T); ok {
			found = append(found, t)
		}
	}
	return found
}

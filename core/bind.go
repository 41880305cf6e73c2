package core

import (
	"cmp"
	"reflect"
	"slices"
	"strings"

	"github.com/shallot/shallot/handler/apidoc"
	"github.com/shallot/shallot/internal/fault"
	"github.com/shallot/shallot/internal/fields"
	"github.com/shallot/shallot/internal/lint"
	"github.com/shallot/shallot/internal/signature"
	"github.com/shallot/shallot/internal/startup/container"
	"github.com/shallot/shallot/internal/startup/decl"
	"github.com/shallot/shallot/pipeline"
)

// Bind adds a route for each of controller's typed actions whose input embeds
// [github.com/shallot/shallot/handler/bind.Meta], from the path and method
// tags of that field. Its name tag names the route, and other tags are metadata.
// controller is a pointer to a struct, and options go to
// every route. If its type has annotations, their middleware applies too.
func (r *Router) Bind(controller any, options ...Option) {
	at := fault.Caller(0)
	v := reflect.ValueOf(controller)
	if container.IsNil(controller) || v.Kind() != reflect.Pointer || v.Elem().Kind() != reflect.Struct {
		r.app.failf(at, "Bind takes a pointer to a struct that isn't nil, such as new(Hello), but this is a %T", controller)
		return
	}
	if nils := lint.NilFields(v.Type().Elem()); nils != nil && v.Elem().IsZero() {
		r.app.declare(func(p *decl.Program) {
			p.Faults.Warnf(fault.NilField.Named(container.TypeName(v.Type())), at, "this %s is a zero value, so %s is nil: fill it in before Bind", v.Type(), nils[0].Name)
		})
	}
	if d, ok := controller.(pipeline.Declarer); ok {
		needs := decl.ContractOf(d)
		options = append(slices.Clone(options), option(func(l *decl.Level) {
			l.Requires, l.NeedsMeta, l.NeedsInput = append(l.Requires, needs.Requires...), needs.Meta, needs.Input
		}))
	}
	if d, ok := controller.(apidoc.Describer); ok {
		options = slices.Concat([]Option{Describe(d.Describe)}, options)
	}
	found := false
	for method := range v.Type().Methods() {
		meta, adapter := metaOf(method)
		if adapter == nil {
			continue
		}
		found = true
		name := container.TypeName(v.Type()) + "." + method.Name
		path, hasPath := meta.Lookup("path")
		switch shape, isAction := signature.OfMethod(method.Type); {
		case !isAction || !hasMeta(shape.Input()):
			r.app.failf(at, "%s takes an input with bind.Meta, so it must be a func(context.Context, *Input) (Output, error), or return only an error", name)
		case !hasPath:
			r.app.failf(at, `the bind.Meta of %s has the tag %#q: it needs path:"/hello", and perhaps method:"get,post"`, name, meta)
		default:
			methods, _ := meta.Lookup("method")
			methods = cmp.Or(strings.ToUpper(methods), "ALL")
			if methods == "ALL" { // GoFrame's word
				methods = "ANY"
			}
			route := newRoute(at, methods, path, adapter.Adapt(v, method))
			route.Source = decl.Method{Receiver: v.Type(), Name: method.Name}
			r.add(route, options)
		}
	}
	if !found {
		r.app.failf(at, "%s has no action to bind: that is an exported method whose input struct embeds bind.Meta", v.Type())
	}
}

// metaOf finds a bind.Meta in any of a method's parameters, so that a method
// with the wrong signature is reported and not passed over.
func metaOf(method reflect.Method) (fields.Meta, signature.Adapter) {
	for _, in := range slices.Collect(method.Type.Ins())[1:] {
		if tag, meta := fields.MetaOf(fields.Indirect(in)); meta != nil {
			return tag, signature.AdapterOf(meta)
		}
	}
	return "", nil
}

func hasMeta(input reflect.Type) bool {
	_, meta := fields.MetaOf(input)
	return meta != nil
}

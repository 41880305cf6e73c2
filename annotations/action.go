package annotations

import (
	"context"
	"reflect"
	"runtime"
	"slices"
	"strings"

	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/internal/serving/action"
	"github.com/shallot/shallot/internal/signature"
	"github.com/shallot/shallot/internal/startup/decl"
)

// Action annotates a controller's method, given as (*UserController).Show.
func Action[C any](method func(*C, *handler.Request) (handler.Response, error), annotations ...Annotation) Annotation {
	return annotate("Action", inController|inEmbedded, declareAction(method, annotations, decl.Action{
		Handler: func(instance any) handler.Handler {
			c := instance.(*C)
			return handler.Func(func(req *handler.Request) (handler.Response, error) { return method(c, req) })
		},
	}))
}

// TypedAction is [Action] for a method that takes an input struct, which is
// filled and validated as [github.com/shallot/shallot/handler/bind] describes.
func TypedAction[C, In, Out any](method func(*C, context.Context, *In) (Out, error), annotations ...Annotation) Annotation {
	types := action.NewTypes(action.ShapeFor[In, Out]())
	return annotate("TypedAction", inController|inEmbedded, declareAction(method, annotations, decl.Action{
		Describe: types.Describe,
		Handler: func(instance any) handler.Handler {
			c := instance.(*C)
			return action.New(types, func(ctx context.Context, in *In) (Out, error) { return method(c, ctx, in) })
		},
	}))
}

// Method is [TypedAction] for a typed action of any signature, such as one with
// no input, no output, or keys' values and scoped values after its input. The signature is checked with the App.
func Method(method any, annotations ...Annotation) Annotation {
	shape, ok := signature.OfMethod(reflect.TypeOf(method))
	if !ok {
		return annotate("Method", inController|inEmbedded, func(s *scope) {
			s.failf("Method takes (*%s).Name for a method that is a %s, but this is a %T", s.controller.Name, signature.Forms, method)
		})
	}
	return annotate("Method", inController|inEmbedded, declareAction(method, annotations, reflectedAction(shape, reflect.ValueOf(method))))
}

func reflectedAction(shape signature.Shape, method reflect.Value) decl.Action {
	types := action.NewTypes(shape)
	return decl.Action{
		Describe: types.Describe,
		Handler:  func(instance any) handler.Handler { return action.Method(types, method, reflect.ValueOf(instance)) },
	}
}

func declareAction(method any, annotations []Annotation, template decl.Action) func(*scope) {
	annotations = slices.Clone(annotations)
	return func(s *scope) {
		a := template
		if a.At, a.Name = s.at, methodName(s.controller.Type, reflect.ValueOf(method)); a.Name == "" {
			s.failf("an action of %s must be one of its exported methods, written (*%[1]s).Method", s.controller.Name)
			return
		}
		s.action, s.level = &a, &a.Level
		s.applyAll(inAction, annotations)
		s.controller.Actions = append(s.controller.Actions, &a)
		if s.embedded != nil {
			// The method value of a promoted method is known only by the inner type.
			s.embedded.Actions = append(s.embedded.Actions, &decl.Action{At: a.At, Name: a.Name, Level: a.Level})
		}
	}
}

// methodName returns the name of t's method of which fn is the method expression.
func methodName(t reflect.Type, fn reflect.Value) string {
	if fn.IsNil() || fn.Type().In(0) != t {
		return ""
	}
	for m := range t.Methods() {
		if m.Func.Pointer() == fn.Pointer() {
			return m.Name
		}
	}
	// The code of a generic type's method may have more than one address.
	_, name, _ := strings.Cut(runtime.FuncForPC(fn.Pointer()).Name(), "[...]).")
	if m, ok := t.MethodByName(name); ok && m.Type == fn.Type() {
		return name
	}
	return ""
}

// addUnlisted declares the methods that have an action's signature and no Action.
func addUnlisted(c *decl.Controller) {
	for m := range c.Type.Methods() {
		if slices.ContainsFunc(c.Actions, func(a *decl.Action) bool { return a.Name == m.Name }) {
			continue
		}
		var a decl.Action
		if shape, ok := signature.OfMethod(m.Type); ok {
			a = reflectedAction(shape, m.Func)
			a.OnlyByName = !shape.Full()
		} else if !reflect.Zero(c.Type).Method(m.Index).Type().ConvertibleTo(reflect.TypeFor[handler.Func]()) {
			continue
		}
		a.At, a.Name, a.Implicit = c.At, m.Name, true
		c.Actions = append(c.Actions, &a)
	}
}

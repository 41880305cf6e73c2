// Package annotations declares controllers, with middleware on a whole type or
// on one method, as Hyperf's attributes do. `shallot gen` writes these calls
// from //shallot: directives, and they read as well by hand:
//
//	annotations.Register(app,
//		annotations.Controller[UserController](
//			annotations.Prefix("/users"),
//			annotations.Constructor(NewUserController),
//			annotations.Middleware("auth"),
//			annotations.Middleware("audit", core.Priority(3)),
//			annotations.Action((*UserController).Show, annotations.Get(`/{id:\d+}`)),
//			annotations.TypedAction((*UserController).Login, annotations.Post("/login"), annotations.Without("auth")),
//		),
//	)
//
// A controller's middleware runs after the route's own, and before its method's.
// That of a controller it embeds runs before its own. All of it applies on every
// route to a method: its mappings, a YAML route that names UserController.Show,
// or a Go route whose handler is the method value.
//
// No call returns an error or panics. Mistakes are kept with their file and
// line, and are reported when the App is checked.
package annotations

import (
	"cmp"
	"reflect"
	"slices"

	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/internal/fault"
	"github.com/shallot/shallot/internal/inside"
	"github.com/shallot/shallot/internal/startup/container"
	"github.com/shallot/shallot/internal/startup/decl"
	"github.com/shallot/shallot/internal/startup/generated"
	"github.com/shallot/shallot/pipeline"
)

// Annotation is one statement about a controller or an action. It is immutable,
// so one may be used in many places. It has no effect until it reaches
// [Register], and one in the wrong place is a mistake.
type Annotation struct {
	name   string
	places place
	at     fault.Pos
	moved  bool // by At
	apply  func(s *scope)
}

// place is a set of things that an Annotation may be given to.
type place int

const (
	inRegister place = 1 << iota
	inController
	inEmbedded
	inAction
)

func (p place) String() string {
	switch {
	case p&inRegister != 0:
		return "Register"
	case p&inController != 0 && p&inAction != 0:
		return "a Controller or an Action"
	case p&inController != 0:
		return "a Controller"
	case p&inEmbedded != 0:
		return "Embedded"
	}
	return "an Action"
}

// annotate must be called by the exported function itself, to find its caller.
func annotate(name string, places place, apply func(*scope)) Annotation {
	return Annotation{name: name, places: places, at: fault.Caller(1), apply: apply}
}

// At returns a copy of a that explain and error messages attribute to this place,
// instead of to the call that made it. So are the annotations inside it that
// have no At of their own. Generated code points it at each directive.
func (a Annotation) At(file string, line int) Annotation {
	a.at, a.moved = fault.Pos{File: file, Line: line}, true
	return a
}

// scope is where an annotation is being applied.
type scope struct {
	program  *decl.Program
	registry *container.Registry
	at       fault.Pos
	moved    bool

	controller *decl.Controller
	embedded   *decl.Controller
	action     *decl.Action
	level      *decl.Level
	given      map[string]bool // what the controller may have only once
}

func (s *scope) failf(format string, args ...any) { s.program.Faults.Addf(s.at, format, args...) }

func (s *scope) applyAll(here place, all []Annotation) {
	for _, a := range all {
		inner := *s
		if a.moved || !s.moved {
			inner.at, inner.moved = cmp.Or(a.at, s.at), a.moved
		}
		switch {
		case a.apply == nil:
			inner.failf("an Annotation is the zero value")
		case a.places&here == 0:
			inner.failf("%s can't be given to %s: give it to %s", a.name, here, a.places)
		default:
			a.apply(&inner)
		}
	}
}

// Register declares controllers and components to app.
func Register(app *core.App, declarations ...Annotation) {
	generated.Register()
	e, at := inside.Of(app), fault.Caller(0)
	e.Declare(func(p *decl.Program) {
		(&scope{program: p, registry: e.Registry(), at: at}).applyAll(inRegister, declarations)
	})
}

// Component adds a constructor to the App's container, as its Register method
// does, or as its Provide method does if name is empty. Apps that share a
// container may each be given the same Component.
func Component(name string, constructor any) Annotation {
	return annotate("Component", inRegister, func(s *scope) {
		s.registry.AddOnce(&container.Provider{At: s.at, Name: name}, constructor)
	})
}

// Scoped adds a constructor to the App's container, as its Scoped method does.
// requires are the keys that it reads without taking them as parameters.
func Scoped(constructor any, requires ...handler.AnyKey) Annotation {
	contract := pipeline.Contract{Requires: slices.Clone(requires)}
	return annotate("Scoped", inRegister, func(s *scope) {
		s.registry.AddScoped(&container.Provider{At: s.at, Contract: &contract}, constructor, true)
	})
}

// Settings provides a T from a section of the configuration's settings, as
// [github.com/shallot/shallot/di.Settings] does.
func Settings[T any](section string) Annotation {
	return annotate("Settings", inRegister, func(s *scope) { s.registry.AddSettings(s.at, section, reflect.TypeFor[T]()) })
}

// Worker has [core.App.Run] start what constructor returns, as if it were listed
// under `workers`. That needs a method Run(context.Context) error. If the container
// has the same constructor or provides the type, its instance is the one that runs.
// In place of a constructor it takes a ready value.
func Worker(constructor any) Annotation {
	return annotate("Worker", inRegister, func(s *scope) {
		v := reflect.ValueOf(constructor)
		blank := v.Kind() == reflect.Pointer && v.Elem().Kind() == reflect.Struct && v.Elem().IsZero()
		s.registry.AddOnce(&container.Provider{At: s.at, Default: true, Worker: true, Blank: blank}, constructor)
	})
}

// Command adds a command to the service's command line, as
// [github.com/shallot/shallot/cmd/cli.Command] does.
func Command(name, summary string, fn any) Annotation {
	return annotate("Command", inRegister, func(s *scope) {
		s.program.AddCommand(decl.Command{At: s.at, Name: name, Summary: summary, Func: fn})
	})
}

// Linked is for generated code, which calls it from init. The commands check and
// serve then warn if the program never calls that package's RegisterAnnotations.
func Linked() { generated.Link() }

package annotations

import (
	"reflect"
	"slices"
	"strings"

	"github.com/shallot/shallot/internal/fault"
	"github.com/shallot/shallot/internal/naming"
	"github.com/shallot/shallot/internal/startup/container"
	"github.com/shallot/shallot/internal/startup/decl"
)

// Controller declares the struct type C as a controller, whose routes are the
// mappings of its actions. YAML can name any of its exported methods that has an
// action's signature, whether it is listed here or not.
//
// One *C serves all requests. It is what the container provides, or else what
// the [Constructor] returns, or else a zero value.
func Controller[C any](annotations ...Annotation) Annotation {
	return annotate("Controller", inRegister, declare(reflect.TypeFor[C](), false, annotations))
}

// AutoController is like [Controller], and also routes GET, POST and HEAD to each
// action that has no mapping: ShowAll at /prefix/showAll, and Index at both
// /prefix/index and /prefix. Every promoted method of that shape counts, so keep
// dependencies such as a *sql.DB in named fields. A method that lacks an input
// struct or an output, as Close(ctx) error does, or that has further parameters,
// counts only if [Method] lists it.
func AutoController[C any](annotations ...Annotation) Annotation {
	return annotate("AutoController", inRegister, declare(reflect.TypeFor[C](), true, annotations))
}

func declare(t reflect.Type, auto bool, annotations []Annotation) func(*scope) {
	annotations = slices.Clone(annotations)
	return func(s *scope) {
		if t.Kind() != reflect.Struct || t.Name() == "" {
			s.failf("a controller is a named struct type, given without *, but this is %s", t)
			return
		}
		c := newController(t, s.at)
		c.Prefix = naming.Prefix(c.Name)
		s.controller, s.level, s.given = c, &c.Level, map[string]bool{}
		s.applyAll(inController, annotations)
		addUnlisted(c)
		if auto {
			s.addAutoMappings()
		}
		s.program.Controllers = append(s.program.Controllers, c)
	}
}

func newController(t reflect.Type, at fault.Pos) *decl.Controller {
	name, _, _ := strings.Cut(t.Name(), "[")
	return &decl.Controller{At: at, Name: name, Type: reflect.PointerTo(t)}
}

func (s *scope) addAutoMappings() {
	if !slices.ContainsFunc(s.controller.Actions, func(a *decl.Action) bool { return !a.OnlyByName }) {
		s.failf("the auto controller %s has no exported method with an action's signature", s.controller.Name)
	}
	for _, a := range s.controller.Actions {
		if a.Mappings != nil || a.OnlyByName {
			continue
		}
		for _, path := range naming.AutoPaths(a.Name) {
			a.Mappings = append(a.Mappings, decl.Mapping{At: a.At, Methods: naming.AutoMethods(), Path: path})
		}
	}
}

func (s *scope) once(name string) {
	if s.given[name] {
		s.failf("%s has more than one %s", s.controller.Name, name)
	}
	s.given[name] = true
}

// Prefix sets the pattern that a controller's mappings are under. The default is
// the type's name in snake case, without Controller: /book_list for
// BookListController.
func Prefix(prefix string) Annotation {
	return annotate("Prefix", inController, func(s *scope) {
		s.once("Prefix")
		s.controller.Prefix = prefix
	})
}

// Server names the server that a controller's mappings are on. The default is http.
func Server(name string) Annotation {
	return annotate("Server", inController, func(s *scope) {
		if s.once("Server"); name == "" {
			s.failf("Server needs a name")
		}
		s.controller.Server = decl.Text{Value: name, At: s.at}
	})
}

// Constructor builds a controller, with its parameters from the container,
// unless the container itself provides or binds the controller's type.
func Constructor(constructor any) Annotation {
	return annotate("Constructor", inController, func(s *scope) {
		if s.once("Constructor"); container.IsNil(constructor) {
			s.failf("the constructor is nil")
			return
		}
		s.controller.Constructor = constructor
	})
}

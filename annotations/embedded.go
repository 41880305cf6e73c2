package annotations

import (
	"maps"
	"reflect"
	"slices"
	"strings"

	"github.com/shallot/shallot/internal/startup/decl"
)

// Embedded gives middleware and actions to a struct that a controller embeds,
// and that may never be registered itself, such as one from another package. If
// it is registered, the middleware of that registration holds instead.
//
// field is the embedded field's name, or a path such as Base.guard. Actions in it
// are the outer controller's promoted methods, and are routed under its prefix.
func Embedded(field string, annotations ...Annotation) Annotation {
	annotations = slices.Clone(annotations)
	return annotate("Embedded", inController, func(s *scope) {
		t := s.controller.Type.Elem()
		for name := range strings.SplitSeq(field, ".") {
			f, ok := t.FieldByName(name)
			if t = f.Type; ok && t.Kind() == reflect.Pointer {
				t = t.Elem()
			}
			if !ok || !f.Anonymous || t.Kind() != reflect.Struct {
				s.failf("%s embeds no struct %s", s.controller.Name, field)
				return
			}
		}
		s.embedded = newController(t, s.at)
		s.embedded.Abstract, s.level = true, &s.embedded.Level
		s.applyAll(inEmbedded, annotations)
		s.addEmbedded()
	})
}

// addEmbedded keeps one declaration of a type that several controllers embed.
func (s *scope) addEmbedded() {
	i := slices.IndexFunc(s.program.Controllers, func(c *decl.Controller) bool { return c.Abstract && c.Type == s.embedded.Type })
	if i < 0 {
		s.program.Controllers = append(s.program.Controllers, s.embedded)
		return
	}
	first := s.program.Controllers[i]
	if !sameLayers(&first.Level, &s.embedded.Level) {
		s.failf("the embedded %s has other middleware at %s: a type has the same wherever it is embedded", first.Name, first.At)
	}
	for _, a := range s.embedded.Actions {
		if !slices.ContainsFunc(first.Actions, func(other *decl.Action) bool { return other.Name == a.Name }) {
			first.Actions = append(first.Actions, a)
		}
	}
}

func sameLayers(a, b *decl.Level) bool {
	return maps.Equal(a.Meta, b.Meta) && slices.Equal(a.Requires, b.Requires) &&
		slices.EqualFunc(a.Without, b.Without, func(x, y decl.Text) bool { return x.Value == y.Value }) &&
		slices.EqualFunc(a.Middleware, b.Middleware, func(x, y decl.Middleware) bool {
			return x.Use.Value == y.Use.Value && x.Priority == y.Priority && reflect.TypeOf(x.Value) == reflect.TypeOf(y.Value) &&
				reflect.DeepEqual(placed(x.With, x.Use.At), placed(y.With, x.Use.At))
		})
}

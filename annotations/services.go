package annotations

import (
	"reflect"

	"github.com/shallot/shallot/internal/startup/container"
)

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

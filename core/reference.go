package core

import (
	"fmt"

	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/internal/fault"
	"github.com/shallot/shallot/internal/startup/decl"
	"github.com/shallot/shallot/pipeline"
)

// Reference stands for a component of the container wherever a [Router] takes
// a handler, a hook or an error handler. The App replaces it when it plans, so
// its own methods run only if it is wrapped in something else, and then fail.
type Reference struct{ ref decl.Ref }

// Ref refers to a component by name, or to an action as Controller.Method.
func Ref(name string, options ...RefOption) Reference {
	m := refine(named(fault.Caller(0), name), options)
	if m.Priority != 0 {
		m.Mistake = "only middleware has a priority"
	}
	return Reference{m.Ref}
}

// Handle makes a Reference a [handler.Handler].
func (r Reference) Handle(*handler.Request) (handler.Response, error) {
	return handler.Response{}, r.unresolved()
}

// HandleError makes a Reference a [handler.ErrorHandler].
func (r Reference) HandleError(*handler.Request, error) (handler.Response, error) {
	return handler.Response{}, r.unresolved()
}

// Hook makes a Reference a [pipeline.Hook].
func (r Reference) Hook(*pipeline.HookCall) error { return r.unresolved() }

func (r Reference) unresolved() error {
	return fmt.Errorf("%s: core.Ref(%q) must be passed straight to a Router", r.ref.Use.At, r.ref.Use.Value)
}

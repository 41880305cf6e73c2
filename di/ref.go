package di

import (
	"fmt"

	"github.com/shallot/shallot/internal/fault"
	"github.com/shallot/shallot/internal/startup/container"
	"github.com/shallot/shallot/internal/startup/decl"
	"github.com/shallot/shallot/internal/startup/yamldoc"
	"github.com/shallot/shallot/pipeline"
)

// Ref is an option that names a component, which must be a T. It may stand at any
// depth of an options struct or of settings, in slices and maps too. In YAML it is
// a name, or {use: name, with: …}. In Go it comes from [Use] or [Value].
//
// The plan checks it like any reference. The component is a dependency of the one
// that has the option, its owner. What the component's contract needs, such as keys,
// metadata, an input and a place in the chain, the owner needs too.
type Ref[T any] struct{ reference[T] }

type reference[T any] = yamldoc.Ref[T]

// Use returns a Ref to a name, for options that the container passes to a constructor.
func Use[T any](name string) Ref[T] {
	return Ref[T]{yamldoc.RefTo[T](yamldoc.Target{Name: name, At: fault.Caller(0)})}
}

// Value returns a Ref to a component that you have built, and will close.
func Value[T any](component T) Ref[T] {
	target := yamldoc.Target{At: fault.Caller(0)}
	if !container.IsNil(component) {
		target.Value, target.Contract = component, decl.Promised(decl.ContractOf(component))
	}
	return Ref[T]{yamldoc.RefTo[T](target)}
}

// IsZero reports whether the option is not set.
func (r Ref[T]) IsZero() bool { return yamldoc.TargetOf(r.reference) == nil }

// Get returns the component, or the zero T if the option is not set. It is for the
// owner's constructor and later. It panics if the container hasn't built the component.
func (r Ref[T]) Get() (component T) {
	switch target := yamldoc.TargetOf(r.reference); {
	case target == nil:
		return component
	case target.Value != nil:
		return target.Value.(T)
	case target.Name == "":
		panic(fmt.Sprintf("%s: give di.Use a name, or di.Value a value that isn't nil", target.At))
	default:
		panic(fmt.Sprintf("%s: %q isn't built: name it in the options that the container passes to a constructor, and call Get there; or use di.Value", target.At, target.Name))
	}
}

// Contract returns the component's contract, even before it is built. So the Contract
// method of the options can pass on what the component provides, or that it guards.
func (r Ref[T]) Contract() pipeline.Contract {
	if r.IsZero() {
		return pipeline.Contract{}
	}
	return yamldoc.TargetOf(r.reference).Contract
}

// String returns the component's name, or in brackets the type of a [Value].
func (r Ref[T]) String() string {
	if r.IsZero() {
		return ""
	}
	return yamldoc.TargetOf(r.reference).String()
}

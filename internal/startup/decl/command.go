package decl

import (
	"context"
	"fmt"
	"reflect"
	"regexp"
	"slices"

	"github.com/shallot/shallot/internal/fault"
)

// Command is a function that the service's command line runs.
type Command struct {
	At            fault.Pos
	Name, Summary string
	Func          any
}

// Supplies reports whether a parameter is the context or the arguments, and so no component.
func (Command) Supplies(t reflect.Type) bool {
	return t == reflect.TypeFor[context.Context]() || t == reflect.TypeFor[[]string]()
}

// TakesArguments reports whether the function has a []string.
func (c Command) TakesArguments() bool {
	return slices.Contains(slices.Collect(reflect.TypeOf(c.Func).Ins()), reflect.TypeFor[[]string]())
}

var commandName = regexp.MustCompile(`^[\pL\pN][\pL\pN_:.-]*$`)

// CheckCommandName says why no command can have a name.
func CheckCommandName(name string) error {
	if !commandName.MatchString(name) {
		return fmt.Errorf("%q is no name for a command: write one word, such as migrate or db:seed", name)
	}
	return nil
}

// AddCommand adds c, or a fault.
func (p *Program) AddCommand(c Command) {
	fn, misnamed := reflect.ValueOf(c.Func), CheckCommandName(c.Name)
	switch i := slices.IndexFunc(p.Commands, func(old Command) bool { return old.Name == c.Name }); {
	case misnamed != nil:
		p.Faults.Addf(c.At, "%v", misnamed)
	case i >= 0:
		p.Faults.Addf(c.At, "the command %q is already declared at %s: rename one of the two", c.Name, p.Commands[i].At)
	case fn.Kind() != reflect.Func || fn.IsNil() || fn.Type().NumOut() != 1 || fn.Type().Out(0) != reflect.TypeFor[error]():
		p.Faults.Addf(c.At, "the command %q must be a function that takes a context, components and perhaps a []string, and returns an error, but it is a %T", c.Name, c.Func)
		c.Func = func([]string) error { return nil } // never called, but whoever tries hears of the fault
		fallthrough
	default:
		p.Commands = append(p.Commands, c)
	}
}

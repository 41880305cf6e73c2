package di

import (
	"context"
	"reflect"

	"github.com/shallot/shallot/internal/fault"
	"github.com/shallot/shallot/internal/fields"
	"github.com/shallot/shallot/internal/inside"
)

// Rule adds a rule for the validate tags of typed actions, options and settings,
// in the Apps on this container only. It takes the place of a validator's rule
// of the same name.
//
// holds gets the field's value, and what follows = in the tag. message is what
// the client is told otherwise, with {param} standing for that parameter. A tag
// that puts the rule on a field that is no T keeps the App from starting.
func Rule[T any](c *Container, name, message string, holds func(ctx context.Context, value T, param string) bool) {
	rule := fields.OwnRule{Name: name, Message: message, Type: reflect.TypeFor[T]()}
	if holds != nil {
		rule.Holds = func(ctx context.Context, v reflect.Value, param string) bool {
			value, _ := reflect.TypeAssert[T](v)
			return holds(ctx, value, param)
		}
	}
	inside.Of(c).AddRule(fault.Caller(0), rule)
}

package di

import (
	"reflect"

	"github.com/shallot/shallot/internal/fault"
	"github.com/shallot/shallot/internal/inside"
)

// Settings provides a T, decoded from a section of the configuration's settings.
// T is a struct, or a pointer to one. An unknown key is an error, and T's default
// and validate tags and its Validate() error method apply when the App is checked.
// A reload rebuilds whatever depends on a section that has changed.
//
// The value also has the name settings.<section>, which tells apart two sections
// of one type.
func Settings[T any](c *Container, section string) {
	inside.Of(c).AddSettings(fault.Caller(0), section, reflect.TypeFor[T]())
}

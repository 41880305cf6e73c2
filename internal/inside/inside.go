// Package inside lets this module's packages reach what a public type holds,
// without that type exporting anything for them.
//
// The public type embeds a Field under an unexported name:
//
//	type Config struct{ parsed }
//	type parsed = inside.Field[*decl.Config]
//
// Then inside.Of(cfg) returns the *decl.Config. Users see a struct with
// unexported fields, and they can't import this package.
package inside

// Field holds a T for the struct that embeds it.
type Field[T any] struct{ value T }

// Hold returns a Field that holds value.
func Hold[T any](value T) Field[T] { return Field[T]{value} }

func (f Field[T]) held() T { return f.value }

// Of returns what the Field embedded in owner holds.
func Of[T any](owner interface{ held() T }) T { return owner.held() }

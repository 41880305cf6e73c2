// Package opaque lets a public type hide an internal one that other packages
// of this module still need to reach.
package opaque

// Box holds a T. A public type defined from it has no fields or methods of
// Box, and only code that can import this package can convert back.
type Box[T any] struct{ v T }

// Wrap returns v in a Box.
func Wrap[T any](v T) Box[T] { return Box[T]{v} }

// Open returns what b holds. T must be given: Open[T](value).
func Open[T any, B ~struct{ v T }](b B) T { return Box[T](b).v }

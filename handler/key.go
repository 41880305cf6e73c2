package handler

import "github.com/shallot/shallot/internal/wire"

// Key names a value of type T that one layer hands to those inside it. Keys
// are compared by identity, so two with the same name are different keys.
type Key[T any] struct{ name string }

// AnyKey is a [Key] of any type, as contracts list them.
type AnyKey interface {
	Name() string
	isKey()
}

// NewKey returns a new key. The name appears in error messages.
func NewKey[T any](name string) *Key[T] { return &Key[T]{name} }

// Name returns the name given to [NewKey].
func (k *Key[T]) Name() string { return k.name }

func (k *Key[T]) isKey() {}

// Set returns a copy of req in which k has this value.
func (k *Key[T]) Set(req *Request, value T) *Request {
	return (*Request)(wire.WithValue(req.wire(), k, value))
}

// Get returns k's value in req, and whether it has one.
func (k *Key[T]) Get(req *Request) (value T, ok bool) {
	if p, ok := req.wire().Value(k).(*T); ok {
		return *p, true
	}
	return value, false
}

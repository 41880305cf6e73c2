package handler

import (
	"context"

	"github.com/shallot/shallot/internal/serving/exchange"
)

// Key names a value of type T that one layer hands to those inside it. Keys
// are compared by identity, so two with the same name are different keys.
type Key[T any] struct {
	name string
	address[T]
}

type address[T any] = exchange.TypedKey[T]

// AnyKey is a [Key] of any type, as contracts list them.
type AnyKey interface {
	Name() string
	isKey()
}

// NewKey returns a new key. The name appears in error messages.
func NewKey[T any](name string) *Key[T] { return &Key[T]{name: name} }

// Name returns the name given to [NewKey].
func (k *Key[T]) Name() string {
	if k == nil { // in a contract, which must be reported and not crash the check
		return "<nil>"
	}
	return k.name
}

func (k *Key[T]) isKey() {}

// Set returns a copy of req in which k has this value.
func (k *Key[T]) Set(req *Request, value T) *Request {
	return (*Request)(exchange.WithValue(req.wire(), exchange.Address(&k.address), value))
}

// Get returns k's value in req, and whether it has one.
func (k *Key[T]) Get(req *Request) (value T, ok bool) {
	return exchange.Value[T](req.wire(), exchange.Address(&k.address))
}

// From is [Key.Get] for code that has only a context, such as a store. ctx must
// derive from [Request.Context], or from [Key.With].
func (k *Key[T]) From(ctx context.Context) (value T, ok bool) {
	return exchange.ContextValue[T](ctx, exchange.Address(&k.address))
}

// With returns a copy of ctx in which k has this value, for code that has no
// request: a job, a test, or a net/http middleware. A request that is given the
// context has the value too, unless a later [Key.Set] replaces it.
func (k *Key[T]) With(ctx context.Context, value T) context.Context {
	return exchange.WithContextValue(ctx, exchange.Address(&k.address), value)
}

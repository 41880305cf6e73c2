package exchange

import (
	"context"
	"net/http"
	"reflect"
	"sync/atomic"
)

// Key identifies a value by its own address.
type Key struct {
	inContexts atomic.Bool // WithContextValue has been called; other keys are spared the search
}

// TypedKey is a Key that knows the type of its value. handler.Key embeds it.
type TypedKey[T any] struct{ key Key }

func (k *TypedKey[T]) identity() (*Key, reflect.Type) { return &k.key, reflect.TypeFor[T]() }

// Address returns the Key inside k.
func Address[T any](k *TypedKey[T]) *Key { return &k.key }

// Identify opens a *handler.Key of any type. A nil one has neither address nor type.
func Identify(key any) (*Key, reflect.Type) {
	k, ok := key.(interface{ identity() (*Key, reflect.Type) })
	if v := reflect.ValueOf(key); !ok || v.Kind() == reflect.Pointer && v.IsNil() {
		return nil, nil
	}
	return k.identity()
}

// binding is a link in a request's list of values, newest first.
type binding struct {
	prev  *binding
	key   *Key
	value any           // a *T
	setOn *http.Request // whose context has the values that this one hides
}

// WithValue returns a view in which key has value.
func WithValue[T any](r *Request, key *Key, value T) *Request {
	all := &struct { // in one allocation
		view    Request
		binding binding
		value   T
	}{value: value}
	all.binding = binding{r.values, key, &all.value, r.http}
	all.view = Request{r.http, r.x, &all.binding}
	return &all.view
}

// WithContextValue returns a context in which key has value. That hides the request's
// own value, but not one that is set on it later.
func WithContextValue[T any](ctx context.Context, key *Key, value T) context.Context {
	key.inContexts.Store(true)
	return context.WithValue(ctx, key, &contextValue{&value})
}

// contextValue counts by its address, which a T of no size wouldn't have.
type contextValue struct{ value any }

// Value returns what r has under key.
func Value[T any](r *Request, key *Key) (value T, ok bool) { return typed[T](r.Find(key)) }

// ContextValue is Value for a context, which may belong to no request.
func ContextValue[T any](ctx context.Context, key *Key) (value T, ok bool) {
	return typed[T](find(ctx, FromContext(ctx), key))
}

func typed[T any](stored any) (value T, ok bool) {
	if stored, ok := stored.(*T); ok {
		return *stored, true
	}
	return value, false
}

// Find returns a pointer to key's value, or nil.
func (r *Request) Find(key *Key) any {
	if r == nil {
		return nil
	}
	return find(r.Context(), r, key)
}

func find(ctx context.Context, r *Request, key *Key) any {
	var inContext *contextValue
	if key.inContexts.Load() {
		inContext, _ = ctx.Value(key).(*contextValue)
	}
	b := newest(r, key)
	switch {
	case b != nil && (inContext == nil || b.setOn.Context().Value(key) == inContext):
		return b.value
	case inContext != nil:
		return inContext.value
	}
	return nil
}

func newest(r *Request, key *Key) *binding {
	// An app that is mounted in another inherits its values through the context.
	for ; r != nil; r = FromContext(r.x.first.http.Context()) {
		for b := r.values; b != nil; b = b.prev {
			if b.key == key {
				return b
			}
		}
	}
	return nil
}

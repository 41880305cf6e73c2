package decl

import (
	"context"
	"reflect"
)

// InputOf returns In for a method func(context.Context, *In) (Out, error) whose
// In is a struct, and otherwise nil.
func InputOf(method reflect.Method) reflect.Type {
	t := method.Type
	if t.NumIn() != 3 || t.NumOut() != 2 || t.In(1) != reflect.TypeFor[context.Context]() || t.Out(1) != reflect.TypeFor[error]() {
		return nil
	}
	if in := t.In(2); in.Kind() == reflect.Pointer && in.Name() == "" && in.Elem().Kind() == reflect.Struct {
		return in.Elem()
	}
	return nil
}

// Adapter makes a handler of a typed action. bind.Meta holds one, which is how
// core reaches the validator only in programs that import it themselves.
type Adapter interface {
	Adapt(receiver reflect.Value, method reflect.Method) Adapted
}

// AdapterOf returns the Adapter inside t if t is bind.Meta, and otherwise nil.
func AdapterOf(t reflect.Type) Adapter {
	if t.Kind() != reflect.Struct || t.NumField() != 1 {
		return nil
	}
	adapter, _ := reflect.Zero(t.Field(0).Type).Interface().(Adapter)
	return adapter
}

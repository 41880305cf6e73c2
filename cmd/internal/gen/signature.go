package gen

import (
	"go/types"
	"strings"
)

const modulePath = "github.com/shallot/shallot"

// shape is which of an action's two signatures a method has.
type shape int

const (
	notAction shape = iota
	plainAction
	typedAction
)

const actionShapes = "func(*handler.Request) (handler.Response, error) or func(context.Context, *Input) (Output, error), where Input is a struct"

func shapeOf(sig *types.Signature) shape {
	in, out := sig.Params(), sig.Results()
	if sig.Variadic() || out.Len() != 2 || !isError(out.At(1).Type()) || in.Len() == 0 {
		return notAction
	}
	last, ok := types.Unalias(in.At(in.Len() - 1).Type()).(*types.Pointer)
	if !ok {
		return notAction
	}
	if in.Len() == 1 && isNamed(last.Elem(), modulePath+"/handler", "Request") && isNamed(out.At(0).Type(), modulePath+"/handler", "Response") {
		return plainAction
	}
	if _, ok := last.Elem().Underlying().(*types.Struct); ok && in.Len() == 2 && isNamed(in.At(0).Type(), "context", "Context") {
		if !isNamed(last.Elem(), modulePath+"/handler", "Request") && !isNamed(last.Elem(), "net/http", "Request") {
			return typedAction
		}
	}
	return notAction
}

func isNamed(t types.Type, path, name string) bool {
	named, ok := types.Unalias(t).(*types.Named)
	return ok && named.Obj().Name() == name && named.Obj().Pkg() != nil && named.Obj().Pkg().Path() == path
}

func isError(t types.Type) bool { return types.Identical(t, types.Universe.Lookup("error").Type()) }

// constructs returns the type that a constructor returns, or nil if sig isn't one's.
func constructs(sig *types.Signature) types.Type {
	out := sig.Results()
	if sig.TypeParams().Len() > 0 || out.Len() == 0 || out.Len() > 2 || isError(out.At(0).Type()) || out.Len() == 2 && !isError(out.At(1).Type()) {
		return nil
	}
	return out.At(0).Type()
}

// namedOf returns the defined type behind t or *t, or nil.
func namedOf(t types.Type) *types.Named {
	if pointer, ok := types.Unalias(t).(*types.Pointer); ok {
		t = pointer.Elem()
	}
	named, _ := types.Unalias(t).(*types.Named)
	return named
}

// unresolved reports whether t mentions a type that couldn't be loaded.
func unresolved(t types.Type) bool { return strings.Contains(t.String(), "invalid type") }

func brief(t types.Type) string { return types.TypeString(t, (*types.Package).Name) }

package gen

import (
	"go/types"
	"strings"
)

const modulePath = "github.com/shallot/shallot"

// shape is which of an action's signatures a method has.
type shape int

const (
	notAction shape = iota
	plainAction
	typedAction
	// partAction lacks an input struct or an output, or has further parameters. Only a
	// directive makes it an action, so that Close(ctx) error gets no route from an auto controller.
	partAction
)

const actionShapes = "func(*handler.Request) (handler.Response, error) or func(context.Context, *Input) (Output, error), where Input is a struct; the input may be left out or be a slice or map, and the output may be left out; keys' values and scoped values follow the input, which is _ *struct{} if there is none"

func shapeOf(sig *types.Signature) shape {
	in, out := sig.Params(), sig.Results()
	if sig.Variadic() || out.Len() == 0 || out.Len() > 2 || !isError(out.At(out.Len()-1).Type()) || in.Len() == 0 {
		return notAction
	}
	last := in.At(min(in.Len()-1, 1)).Type() // short of any further parameters
	pointer, isPointer := types.Unalias(last).(*types.Pointer)
	if isPointer {
		last = pointer.Elem()
	}
	isRequest := isNamed(last, modulePath+"/handler", "Request")
	switch {
	case in.Len() == 1 && isPointer && isRequest && isNamed(out.At(0).Type(), modulePath+"/handler", "Response"):
		return plainAction
	case !isNamed(in.At(0).Type(), "context", "Context") || isRequest || isNamed(last, "net/http", "Request"):
		return notAction
	case in.Len() == 1:
		return partAction
	}
	switch last.Underlying().(type) {
	case *types.Slice, *types.Map:
		return partAction
	case *types.Struct:
		if isPointer && out.Len() == 2 && in.Len() == 2 {
			return typedAction
		} else if isPointer {
			return partAction
		}
	}
	return notAction
}

func isNamed(t types.Type, path, name string) bool {
	named, ok := types.Unalias(t).(*types.Named)
	return ok && named.Obj().Name() == name && named.Obj().Pkg() != nil && named.Obj().Pkg().Path() == path
}

func isError(t types.Type) bool { return types.Identical(t, types.Universe.Lookup("error").Type()) }

// constructs returns the types that a constructor provides, with the fields of a
// dig.Out in its place. It returns nil if sig isn't a constructor's.
func constructs(sig *types.Signature) (provided []types.Type) {
	var add func(*types.Var)
	add = func(v *types.Var) {
		if fields, ok := v.Type().Underlying().(*types.Struct); ok && embedsDigOut(fields) {
			for field := range fields.Fields() {
				add(field)
			}
		} else if !isError(v.Type()) {
			provided = append(provided, v.Type())
		}
	}
	if sig.TypeParams().Len() == 0 {
		for result := range sig.Results().Variables() {
			add(result)
		}
	}
	return provided
}

func embedsDigOut(s *types.Struct) bool {
	for f := range s.Fields() {
		if inner, ok := f.Type().Underlying().(*types.Struct); ok && f.Embedded() && (isNamed(f.Type(), "go.uber.org/dig", "Out") || embedsDigOut(inner)) {
			return true
		}
	}
	return false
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

package gen

import (
	"cmp"
	"go/ast"
	"go/token"
	"go/types"
	"slices"
	"strings"

	"github.com/shallot/shallot/cmd/internal/directive"
)

// verify checks that each of p's directives is on something that can carry it.
func (s *scan) verify(p *pkg) {
	n := s.notesOf(p)
	if n.verified || len(n.on) == 0 {
		return
	}
	n.verified = true
	scope := s.check(p).Scope()
	for _, spec := range n.types {
		s.verifyType(spec, scope.Lookup(spec.Name.Name), n.on[spec.Name.Pos()])
		s.verifyServices(scope.Lookup(spec.Name.Name), n.on[spec.Name.Pos()])
	}
	for _, fn := range n.methods {
		s.verifyMethod(p, fn, n.on[fn.Name.Pos()][0])
	}
	for _, fn := range n.funcs {
		s.verifyServices(scope.Lookup(fn.Name.Name), n.on[fn.Name.Pos()])
		s.verifyCommands(scope.Lookup(fn.Name.Name), n.on[fn.Name.Pos()])
		obj, ok := scope.Lookup(fn.Name.Name).(*types.Func)
		switch scoped := only(n.on[fn.Name.Pos()], directive.Scoped); {
		case len(scoped) > 1:
			s.failf(scoped[1].pos, "//shallot:scoped is here twice: keep one of the two")
		case len(scoped) == 1:
			s.verifyKeys(p, p, n.on[fn.Name.Pos()])
		}
		for _, d := range only(n.on[fn.Name.Pos()], directive.Component, directive.Scoped) {
			if !ok || obj.Pos() != fn.Name.Pos() || constructs(obj.Signature()) == nil && (d.Kind == directive.Scoped || !isComponentFunc(obj.Signature())) {
				s.failf(d.pos, "%s is no constructor: it must return a value, or a value and an error, and have no type parameters", fn.Name.Name)
			}
		}
	}
}

// isComponentFunc reports whether sig may be a hook's or a net/http handler's,
// which the container takes as a ready value.
func isComponentFunc(sig *types.Signature) bool {
	in := sig.Params()
	return sig.TypeParams().Len() == 0 && slices.ContainsFunc(slices.Collect(in.Variables()), func(v *types.Var) bool {
		named := namedOf(v.Type())
		return named != nil && named.Obj().Pkg() != nil && slices.Contains([]string{"net/http", modulePath + "/pipeline"}, named.Obj().Pkg().Path())
	})
}

func (s *scan) verifyType(spec *ast.TypeSpec, obj types.Object, found []note) {
	name, all := spec.Name.Name, marks(found)
	if len(all) == 0 {
		for _, d := range levels(found) {
			s.failf(d.pos, "%s is no controller, so this would not apply: add //shallot:controller, with abstract if it is only embedded", name)
		}
		return
	}
	if obj == nil || obj.Pos() != spec.Name.Pos() {
		s.failf(all[0].pos, "%s is blank or declared twice", name)
		return
	}
	switch _, isStruct := obj.Type().Underlying().(*types.Struct); {
	case len(all) > 1:
		s.failf(all[1].pos, "%s already has //shallot:%s on line %d: keep one of the two", name, all[0].Verb, s.place(all[0].pos).Line)
	case spec.Assign.IsValid() || !isStruct:
		s.failf(all[0].pos, "%s can't be a controller: it must be a struct type, and no alias", name)
	case spec.TypeParams != nil && !all[0].Abstract:
		s.failf(all[0].pos, "%s has type parameters: mark it abstract, and embed an instance of it in a controller", name)
	}
}

func (s *scan) verifyMethod(p *pkg, fn *ast.FuncDecl, first note) {
	method := s.methodAt(p, fn.Name.Pos())
	if method == nil {
		s.failf(first.pos, "the receiver of %s is unknown, or the method is declared twice", fn.Name.Name)
		return
	}
	receiver := namedOf(method.Signature().Recv().Type()).Obj()
	name := receiver.Name() + "." + method.Name()
	switch {
	case len(marks(p.notes.on[receiver.Pos()])) == 0:
		s.failf(first.pos, "%s is no controller, so this would not apply to %s: add //shallot:controller to the type", receiver.Name(), method.Name())
	case !method.Exported():
		s.failf(first.pos, "%s must be exported to be an action", name)
	case unresolved(method.Type()):
		s.failUnresolved(p, method.Pos(), "the signature of "+name)
	case shapeOf(method.Signature()) == notAction:
		s.failf(first.pos, "%s has the wrong signature for an action: it is %s, but must be %s", name, brief(method.Type()), actionShapes)
	}
}

func (s *scan) methodAt(p *pkg, pos token.Pos) *types.Func {
	scope := s.check(p).Scope()
	for _, name := range scope.Names() {
		obj, _ := scope.Lookup(name).(*types.TypeName)
		if obj == nil || obj.IsAlias() || namedOf(obj.Type()) == nil {
			continue
		}
		for method := range namedOf(obj.Type()).Methods() {
			if method.Pos() == pos {
				return method
			}
		}
	}
	return nil
}

// failUnresolved gives the compiler's reason: that on the same line, or else a
// failed import.
func (s *scan) failUnresolved(p *pkg, pos token.Pos, what string) {
	reason := ""
	for _, e := range p.typeErrors {
		if s.place(e.Pos) == s.place(pos) || reason == "" && strings.HasPrefix(e.Msg, "could not import") {
			reason = strings.Join(strings.Fields(e.Msg), " ")
		}
	}
	s.failf(pos, "%s can't be resolved: %s", what, cmp.Or(reason, "see the errors of go build"))
}

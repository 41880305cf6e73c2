package gen

import (
	"go/ast"
	"go/types"
	"slices"
	"strings"

	"github.com/shallot/shallot/cmd/internal/directive"
)

// verifyServices checks the settings and worker directives of a type or function.
func (s *scan) verifyServices(obj types.Object, found []note) {
	workers := only(found, directive.Worker)
	if len(workers) > 1 {
		s.failf(workers[1].pos, "//shallot:worker is here twice, but a worker runs once: list it under workers to run several")
	}
	for _, d := range only(found, directive.Settings, directive.Worker) {
		switch obj := obj.(type) {
		case *types.Func:
			if d.Kind == directive.Worker && !slices.ContainsFunc(constructs(obj.Signature()), canRun) {
				s.failf(d.pos, "%s must return a worker, which has a method Run(context.Context) error", obj.Name())
			}
		case *types.TypeName:
			s.verifyServiceType(obj, d)
		default:
			s.failf(d.pos, "//shallot:%s is on something that is blank", d.Verb)
		}
	}
}

func (s *scan) verifyServiceType(obj *types.TypeName, d note) {
	named := namedOf(obj.Type())
	_, isStruct := obj.Type().Underlying().(*types.Struct)
	switch constructor := constructorOf(obj); {
	case !isStruct || obj.IsAlias() || named.TypeParams() != nil:
		s.failf(d.pos, "//shallot:%s needs a struct type that is no alias and has no type parameters, which %s isn't", d.Verb, obj.Name())
	case d.Kind == directive.Settings:
	case !canRun(types.NewPointer(named)):
		s.failf(d.pos, "%s needs a method Run(context.Context) error to be a worker", obj.Name())
	case constructor != nil && !slices.ContainsFunc(constructs(constructor.Signature()), canRun):
		s.failf(constructor.Pos(), "%s must return *%s to build the worker", constructor.Name(), obj.Name())
	}
}

func canRun(t types.Type) bool {
	obj, _, _ := types.LookupFieldOrMethod(t, false, nil, "Run")
	method, ok := obj.(*types.Func)
	if !ok {
		return unresolved(t)
	}
	in, out := method.Signature().Params(), method.Signature().Results()
	return in.Len() == 1 && isNamed(in.At(0).Type(), "context", "Context") && out.Len() == 1 && isError(out.At(0).Type())
}

// constructorOf returns the function NewT or newT for the type T, or nil.
func constructorOf(obj types.Object) *types.Func {
	for _, name := range constructorNames(obj.Name()) {
		if fn, ok := obj.Pkg().Scope().Lookup(name).(*types.Func); ok {
			return fn
		}
	}
	return nil
}

func constructorNames(typeName string) []string {
	runes := []rune(typeName)
	title := strings.ToUpper(string(runes[0])) + string(runes[1:])
	return []string{"New" + title, "new" + title}
}

// services emits the package's settings and workers.
func (e *emitter) services() {
	p := e.home
	for _, spec := range p.notes.types {
		for _, d := range only(p.notes.on[spec.Name.Pos()], directive.Settings) {
			e.call(e.at(p, d.pos), "Settings["+spec.Name.Name+"]", quote(d.Names[0]))
		}
		source := "new(" + spec.Name.Name + ")"
		var components []note
		if fn := constructorOf(p.types.Scope().Lookup(spec.Name.Name)); fn != nil {
			source, components = fn.Name(), p.notes.on[fn.Pos()]
		}
		e.worker(spec.Name, source, components)
	}
	for _, fn := range p.notes.funcs {
		e.worker(fn.Name, fn.Name.Name, p.notes.on[fn.Name.Pos()])
	}
}

// scoped emits a function's scoped directive, if it has one, with the keys that it requires.
func (e *emitter) scoped(fn *ast.Ident) {
	found, args := e.home.notes.on[fn.Pos()], []string{fn.Name}
	for _, d := range only(found, directive.Requires) {
		args = append(args, e.keyNames(e.home, d)...)
	}
	for _, d := range only(found, directive.Scoped) {
		e.call(e.at(e.home, d.pos), "Scoped", args...)
	}
}

// worker emits the worker directive on name, if it has one. onSource are the
// directives of its constructor, which may have registered the same name.
func (e *emitter) worker(name *ast.Ident, source string, onSource []note) {
	for _, d := range only(e.home.notes.on[name.Pos()], directive.Worker) {
		registered := slices.ContainsFunc(only(onSource, directive.Component), func(c note) bool { return slices.Equal(c.Names, d.Names) })
		if d.Names != nil && !registered {
			e.call(e.at(e.home, d.pos), "Component", quote(d.Names[0]), source)
		}
		e.call(e.at(e.home, d.pos), "Worker", source)
	}
}

package gen

import (
	"fmt"
	"go/ast"
	"go/token"
	"go/types"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/shallot/shallot/cmd/internal/directive"
	"github.com/shallot/shallot/internal/fault"
)

// key finds the variable that a requires directive at pos in p names.
func (l *loader) key(p *pkg, pos token.Pos, name string) (types.Object, error) {
	owner, variable := p, name
	if qualifier, rest, ok := strings.Cut(name, "."); ok {
		if owner, variable = l.qualified(p, pos, qualifier), rest; owner == nil {
			return nil, fmt.Errorf("this package imports no package %s: import it, with the name _ if nothing else uses it", qualifier)
		}
	}
	scope := l.check(owner).Scope()
	obj := scope.Lookup(variable)
	if obj == nil {
		keys := slices.DeleteFunc(scope.Names(), func(other string) bool { return !isKey(scope.Lookup(other)) })
		return nil, fmt.Errorf("there is no key %s%s", name, fault.Suggest(variable, keys))
	}
	if !isKey(obj) {
		return nil, fmt.Errorf("%s is no key: it must be a package's variable, made by handler.NewKey", name)
	}
	return obj, nil
}

func isKey(obj types.Object) bool {
	_, isVar := obj.(*types.Var)
	named := namedOf(obj.Type())
	return isVar && named != nil && (isNamed(named, modulePath+"/handler", "Key") || isNamed(named, modulePath+"/handler", "AnyKey"))
}

// qualified returns the package that p imports under a name. A file can't import
// what only its comments use, so the package's other files count too.
func (l *loader) qualified(p *pkg, pos token.Pos, name string) *pkg {
	own := slices.DeleteFunc(slices.Clone(p.files), func(f *ast.File) bool { return pos < f.FileStart || pos > f.FileEnd })
	for _, file := range append(own, p.files...) {
		for _, spec := range file.Imports {
			path, _ := strconv.Unquote(spec.Path.Value)
			dep := l.pkgs[path]
			if dep == nil || dep.Standard {
				continue
			}
			if spec.Name != nil && spec.Name.Name == name || (spec.Name == nil || spec.Name.Name == "_") && l.check(dep).Name() == name {
				return dep
			}
		}
	}
	return nil
}

// verifyKeys checks that the generated file of home can name each key in found.
func (s *scan) verifyKeys(home, from *pkg, found []note) {
	for _, d := range only(found, directive.Requires) {
		for _, name := range d.Names {
			if obj, err := s.key(from, d.pos, name); err != nil {
				s.failf(d.pos, "//shallot:requires: %v", err)
			} else if !obj.Exported() && obj.Pkg() != home.types {
				s.failf(d.pos, "//shallot:requires: %s must be exported, since package %s has to name it", name, home.types.Name())
			}
		}
	}
}

// keyNames spells the keys of a directive for the generated file, and notes their imports.
func (e *emitter) keyNames(from *pkg, d note) (names []string) {
	for _, name := range d.Names {
		obj, _ := e.key(from, d.pos, name) // verifyKeys has checked it.
		if obj.Pkg() == e.home.types {
			names = append(names, obj.Name())
			continue
		}
		path := obj.Pkg().Path()
		if e.imports[path] == "" {
			alias := obj.Pkg().Name()
			taken := append(slices.Collect(maps.Values(e.imports)), e.app)
			for slices.Contains(taken, alias) || e.home.types.Scope().Lookup(alias) != nil {
				alias += "_"
			}
			e.imports[path] = alias
		}
		names = append(names, e.imports[path]+"."+obj.Name())
	}
	return names
}

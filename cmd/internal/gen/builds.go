package gen

import (
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/shallot/shallot/cmd/internal/golist"
	"github.com/shallot/shallot/internal/fault"
)

// refuseUnbuilt reports the directives in files that the generated one couldn't refer to.
func (s *scan) refuseUnbuilt(p *pkg, names []string) {
	for _, name := range names {
		for _, d := range s.directivesIn(filepath.Join(p.Dir, name)) {
			s.failf(d.pos, "//shallot:%s is in a test file or one that this build excludes: move it, or call package annotations by hand", d.Verb)
		}
	}
}

func (s *scan) directivesIn(path string) (found []note) {
	if file := s.parseLoosely(path); file != nil {
		for _, group := range file.Comments {
			found = append(found, s.directives(group)...)
		}
	}
	return found
}

// verifyBuilds refuses generated code that would break another build of p. What the old
// file already names is only warned of: the program may have just the one build.
func (s *scan) verifyBuilds(p *pkg, old, content []byte) {
	had, told := s.namedBy(p, old), map[string]bool{}
	for _, obj := range s.namedBy(p, content) {
		from, at, name := s.pkgs[obj.Pkg().Path()], s.place(obj.Pos()), obj.Name()
		if fn, ok := obj.(*types.Func); ok && fn.Signature().Recv() != nil && namedOf(fn.Signature().Recv().Type()) != nil {
			name = namedOf(fn.Signature().Recv().Type()).Obj().Name() + "." + name
		}
		v := s.variantsOf(from)
		terms := slices.DeleteFunc(slices.Clone(v.terms[at.File]), func(term string) bool {
			return slices.Contains(v.shared, term) || slices.Contains(s.variantsOf(p).shared, term)
		})
		if len(terms) == 0 || told[at.File] || v.elsewhere(name).IsValid() {
			continue
		}
		report := s.faults.Addf
		if told[at.File] = true; slices.Contains(had, obj) {
			report = s.warnings.Warner(fault.UnbuiltCode)
		}
		report(at, "%s exists only in builds with %s, so %s would break the others: move it to a file without that constraint, or to a package whose files all have it",
			name, strings.Join(terms, " && "), FileName)
	}
	for _, spec := range p.notes.types {
		for _, name := range constructorNames(spec.Name.Name) {
			if pos := s.variantsOf(p).elsewhere(name); pos.IsValid() && constructorOf(p.types.Scope().Lookup(spec.Name.Name)) == nil {
				s.warnings.Warnf(fault.UnbuiltCode, s.place(pos), "this build excludes %s, so %s calls it in no build: declare it for the other builds too", name, FileName)
			}
		}
	}
}

// namedBy returns the declarations that a generated file of p refers to.
func (l *loader) namedBy(p *pkg, text []byte) (named []types.Object) {
	file, err := parser.ParseFile(token.NewFileSet(), FileName, string(text), parser.SkipObjectResolution)
	if err != nil {
		return nil
	}
	imports := map[string]*pkg{}
	for _, spec := range file.Imports {
		path, _ := strconv.Unquote(spec.Path.Value)
		if dep := l.pkgs[path]; dep != nil && dep.types != nil && spec.Name != nil {
			imports[spec.Name.Name] = dep
		} else if dep != nil && dep.types != nil {
			imports[dep.Name] = dep
		}
	}
	var visit func(ast.Node) bool
	visit = func(n ast.Node) bool {
		switch n := n.(type) {
		case *ast.Ident:
			named = append(named, p.types.Scope().Lookup(n.Name))
		case *ast.SelectorExpr:
			x := strings.Trim(types.ExprString(n.X), "(*)")
			if t := p.types.Scope().Lookup(x); t != nil {
				method, _, _ := types.LookupFieldOrMethod(t.Type(), true, p.types, n.Sel.Name)
				named = append(named, method)
			} else if dep := imports[x]; dep != nil {
				named = append(named, dep.types.Scope().Lookup(n.Sel.Name))
			} else {
				ast.Inspect(n.X, visit)
			}
			return false
		}
		return true
	}
	for _, decl := range file.Decls {
		if fn, ok := decl.(*ast.FuncDecl); ok && fn.Body != nil {
			ast.Inspect(fn.Body, visit)
		}
	}
	return slices.DeleteFunc(named, func(obj types.Object) bool { return obj == nil || obj.Pkg() == nil })
}

// warnOfLeftOut warns of the directives below root whose whole package this build
// excludes, since a pattern passes over such a package without a word.
func (s *scan) warnOfLeftOut(root string) {
	passed := map[string]bool{}
	for _, p := range s.order {
		passed[p.Dir] = p.Error == nil || !p.DepOnly
	}
	root, _ = filepath.Abs(root)
	for path := range golist.Files(root) {
		dir := filepath.Dir(path)
		if passed[dir] || filepath.Ext(path) != ".go" || !mentionsDirective(path) || inOtherModule(root, dir) {
			continue
		}
		if found := (&scan{loader: s.loader}).directivesIn(path); found != nil {
			passed[dir] = true
			s.warnings.Warnf(fault.UnbuiltCode, s.place(found[0].pos), "this build leaves out the package, so its directives were not read: run shallot gen with its GOFLAGS=-tags or GOOS too")
		}
	}
}

func inOtherModule(root, dir string) bool {
	for ; dir != root && golist.Within(root, dir); dir = filepath.Dir(dir) {
		if _, err := os.Stat(filepath.Join(dir, "go.mod")); err == nil {
			return true
		}
	}
	return false
}

package gen

import (
	"context"
	"errors"
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/shallot/shallot/cmd/internal/golist"
)

// pkg is a package as `go list` describes it, and then what is read of it.
type pkg struct {
	*golist.Package

	files      []*ast.File
	syntax     []error
	types      *types.Package
	typeErrors []types.Error
	checking   bool
	mistaken   bool // Compare has found a mistake in its directives
	notes      *notes
	variants   *variants
}

// loader reads packages from source, and only their declarations. It leaves out
// generated files and passes over errors, so a package needn't compile: before
// the first run, or after a method is renamed, it doesn't.
type loader struct {
	fset  *token.FileSet
	pkgs  map[string]*pkg
	order []*pkg // each after those that it imports
	// paths has the file that each portable name stands for.
	paths map[string]string
}

func newLoader(listed []*golist.Package) *loader {
	l := &loader{fset: token.NewFileSet(), pkgs: map[string]*pkg{}, paths: map[string]string{}}
	l.add(listed)
	return l
}

// add returns those of the packages that are new to l.
func (l *loader) add(listed []*golist.Package) []*pkg {
	known := len(l.order)
	for _, p := range listed {
		if l.pkgs[p.ImportPath] == nil {
			l.pkgs[p.ImportPath] = &pkg{Package: p}
			l.order = append(l.order, l.pkgs[p.ImportPath])
		}
	}
	return l.order[known:]
}

// load also returns the packages that patterns name.
func load(ctx context.Context, tool *golist.Tool, patterns []string) (l *loader, named []*pkg, err error) {
	// Between the modules of a workspace, go refuses ./... .
	if i := slices.Index(patterns, "./..."); i >= 0 && tool.GOWORK != "" && (tool.GOMOD == "" || tool.GOMOD == os.DevNull) {
		patterns = slices.Replace(slices.Clone(patterns), i, i+1, "work")
	}
	listed, err := tool.Packages(ctx, patterns...)
	if err != nil {
		return nil, nil, err
	}
	l = newLoader(listed)
	for _, p := range l.order {
		if p.DepOnly {
			continue
		}
		if p.Error != nil && len(slices.Concat(p.GoFiles, p.CgoFiles, p.unbuilt())) == 0 {
			return nil, nil, errors.New(p.Error.Err)
		}
		named = append(named, p)
	}
	if named == nil {
		return nil, nil, fmt.Errorf("%s matches no Go package", strings.Join(patterns, " "))
	}
	return l, named, nil
}

// unbuilt lists the files that this build leaves out.
func (p *pkg) unbuilt() []string {
	return slices.Concat(p.IgnoredGoFiles, p.TestGoFiles, p.XTestGoFiles)
}

func (l *loader) parse(p *pkg) []*ast.File {
	if p.files != nil {
		return p.files
	}
	mode := parser.SkipObjectResolution
	if !p.Standard {
		mode |= parser.ParseComments
	}
	for _, name := range slices.Sorted(slices.Values(slices.Concat(p.GoFiles, p.CgoFiles))) {
		if name == FileName {
			continue
		}
		file, err := parser.ParseFile(l.fset, filepath.Join(p.Dir, name), nil, mode)
		if err != nil {
			p.syntax = append(p.syntax, err)
		}
		if file != nil {
			p.files = append(p.files, file)
		}
	}
	return p.files
}

type importer func(path string) (*types.Package, error)

func (f importer) Import(path string) (*types.Package, error) { return f(path) }

// isPlumbing reports whether the rest of the standard library can be understood
// without a package. Those packages are most of its text.
func isPlumbing(path string) bool {
	first, _, _ := strings.Cut(path, "/")
	return strings.Contains(path, "internal/") || slices.Contains([]string{"vendor", "runtime", "syscall", "unicode", "crypto", "math"}, first)
}

// usedImports tells which imports matter to declarations. Most are used only in
// the bodies of functions, and reading those would delay a service's start.
func usedImports(files []*ast.File) func(path, name string) bool {
	qualifiers, aliases := map[string]bool{".": true}, map[string][]string{}
	for _, file := range files {
		ast.Inspect(file, func(n ast.Node) bool {
			switch n := n.(type) {
			case *ast.ImportSpec:
				if path := strings.Trim(n.Path.Value, "\"`"); n.Name != nil {
					aliases[path] = append(aliases[path], n.Name.Name)
				}
			case *ast.SelectorExpr:
				if x, ok := n.X.(*ast.Ident); ok {
					qualifiers[x.Name] = true
				}
			case *ast.BlockStmt:
				return false
			}
			return true
		})
	}
	return func(path, name string) bool {
		return qualifiers[name] || slices.ContainsFunc(aliases[path], func(alias string) bool { return qualifiers[alias] })
	}
}

func (l *loader) check(p *pkg) *types.Package {
	if p.types != nil {
		return p.types
	}
	used := usedImports(l.parse(p))
	config := types.Config{
		IgnoreFuncBodies: true,
		FakeImportC:      true,
		Error: func(err error) {
			if e, ok := errors.AsType[types.Error](err); ok {
				p.typeErrors = append(p.typeErrors, e)
			}
		},
		Importer: importer(func(path string) (*types.Package, error) {
			written := path
			if mapped, ok := p.ImportMap[path]; ok {
				path = mapped
			}
			switch dep := l.pkgs[path]; {
			case path == "unsafe":
				return types.Unsafe, nil
			case p.Standard && isPlumbing(path):
				return nil, errors.New("it is left out")
			case dep == nil || dep.checking:
				return nil, errors.New("it is missing, or imports this package")
			case dep.Error != nil && len(l.parse(dep)) == 0:
				return nil, errors.New(dep.Error.Err)
			case !used(written, dep.Name):
				empty := types.NewPackage(path, dep.Name)
				empty.MarkComplete()
				return empty, nil
			default:
				return l.check(dep), nil
			}
		}),
	}
	p.checking = true
	p.types, _ = config.Check(p.ImportPath, l.fset, l.parse(p), nil) // Error has them all.
	p.checking = false
	return p.types
}

// portable names a file of p in a way that is the same on every machine: from
// the root of home's module, or else by its import path.
func (p *pkg) portable(file string, home *pkg) string {
	dir := p.ImportPath
	if p.Module != nil && home.Module != nil && p.Module.Path == home.Module.Path {
		dir = strings.TrimPrefix(strings.TrimPrefix(dir, p.Module.Path), "/")
	}
	return path.Join(dir, filepath.Base(file))
}

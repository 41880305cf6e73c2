package gen

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"os/exec"
	"path"
	"path/filepath"
	"slices"
	"strings"
)

// pkg is a package as `go list` describes it, and then what is read of it.
type pkg struct {
	ImportPath, Dir string
	DepOnly         bool
	Standard        bool
	ImportMap       map[string]string
	Module          *struct{ Path, Dir string }
	Error           *struct{ Err string }

	GoFiles, CgoFiles                         []string
	IgnoredGoFiles, TestGoFiles, XTestGoFiles []string

	files      []*ast.File
	syntax     []error
	types      *types.Package
	typeErrors []types.Error
	checking   bool
	notes      *notes
}

// loader reads packages from source, and only their declarations. It leaves out
// generated files and passes over errors, so a package needn't compile: before
// the first run, or after a method is renamed, it doesn't.
type loader struct {
	fset  *token.FileSet
	pkgs  map[string]*pkg
	roots []*pkg
	alone bool // there is one package, without its imports
}

func load(ctx context.Context, dir string, patterns []string) (*loader, error) {
	const fields = "ImportPath,Dir,DepOnly,Standard,ImportMap,Module,Error,GoFiles,CgoFiles,IgnoredGoFiles,TestGoFiles,XTestGoFiles"
	var stderr bytes.Buffer
	cmd := exec.CommandContext(ctx, "go", append([]string{"list", "-e", "-deps", "-json=" + fields, "--"}, patterns...)...)
	cmd.Dir, cmd.Stderr = dir, &stderr
	out, err := cmd.Output()
	if err != nil {
		return nil, fmt.Errorf("go list: %w\n%s", err, bytes.TrimSpace(stderr.Bytes()))
	}
	l := &loader{fset: token.NewFileSet(), pkgs: map[string]*pkg{}}
	for decoder := json.NewDecoder(bytes.NewReader(out)); decoder.More(); {
		p := new(pkg)
		if err := decoder.Decode(p); err != nil {
			return nil, fmt.Errorf("read the output of go list: %w", err)
		}
		if l.pkgs[p.ImportPath] = p; p.DepOnly {
			continue
		}
		if p.Error != nil && len(slices.Concat(p.GoFiles, p.CgoFiles, p.unbuilt())) == 0 {
			return nil, errors.New(p.Error.Err)
		}
		l.roots = append(l.roots, p)
	}
	if l.roots == nil {
		return nil, fmt.Errorf("%s matches no Go package", strings.Join(patterns, " "))
	}
	return l, nil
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

func (l *loader) check(p *pkg) *types.Package {
	if p.types != nil {
		return p.types
	}
	config := types.Config{
		IgnoreFuncBodies: true,
		FakeImportC:      true,
		Error: func(err error) {
			if e, ok := errors.AsType[types.Error](err); ok {
				p.typeErrors = append(p.typeErrors, e)
			}
		},
		Importer: importer(func(path string) (*types.Package, error) {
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

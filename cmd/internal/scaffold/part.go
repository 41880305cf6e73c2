package scaffold

import (
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"unicode"

	"github.com/shallot/shallot/internal/naming"
)

// Part is a middleware or a controller that has been written.
type Part struct {
	Files   []string
	Package string
	Type    string
	Name    string // a middleware's name in the container, or a controller's prefix
	Subject string // a controller's Type without Controller
}

// Middleware writes a middleware and its test. target is the type's name, after
// any folders: auth/Foo.
func Middleware(target string) (*Part, error) {
	dir, name, err := split(target)
	if err != nil {
		return nil, err
	}
	words := naming.Words(name)
	if len(words) > 1 && words[len(words)-1] == "middleware" {
		words = words[:len(words)-1]
	}
	// The suffix keeps a name such as AuditTest or OnLinux from hiding the file from the build.
	p := &Part{Type: name, Name: strings.Join(words, "-")}
	return p, p.write("middleware", dir, strings.Join(words, "_")+"_middleware", name, "New"+name)
}

// Controller is [Middleware] for a controller, whose type ends in Controller.
func Controller(target string) (*Part, error) {
	dir, name, err := split(target)
	if err != nil {
		return nil, err
	}
	subject := strings.TrimSuffix(name, "Controller")
	if subject == "" {
		return nil, fmt.Errorf("%q needs a name before Controller, as in UserController", target)
	}
	p := &Part{Type: subject + "Controller", Name: naming.Prefix(subject + "Controller"), Subject: subject}
	return p, p.write("controller", dir, p.Name[1:]+"_controller", p.Type, "New"+p.Type, "Show"+subject+"Input", subject+"Output")
}

func split(target string) (dir, name string, err error) {
	dir, given := filepath.Split(filepath.FromSlash(target))
	for _, word := range strings.FieldsFunc(given, func(r rune) bool { return r == '-' || r == '_' }) {
		runes := []rune(word)
		name += string(unicode.ToUpper(runes[0])) + string(runes[1:])
	}
	if !token.IsIdentifier(name) || !token.IsExported(name) {
		return "", "", fmt.Errorf("%q can't name a Go type: write a name such as Foo, or auth/Foo", given)
	}
	return filepath.Clean(dir), name, nil
}

func (p *Part) write(kind, dir, base string, declares ...string) (err error) {
	if p.Package, err = packageIn(dir, declares); err != nil {
		return err
	}
	var files []file
	for _, suffix := range []string{".go", "_test.go"} {
		f, err := render("templates/parts/"+kind+suffix+".tmpl", filepath.Join(dir, base+suffix), p)
		if err != nil {
			return err
		}
		files = append(files, f)
	}
	p.Files, err = create(files)
	return err
}

// packageIn returns the name of dir's package, which must not yet have any of
// the names that the new file declares.
func packageIn(dir string, declares []string) (name string, err error) {
	entries, _ := os.ReadDir(dir) // A missing folder is made later, and an unreadable one fails then.
	for _, entry := range entries {
		if !strings.HasSuffix(entry.Name(), ".go") || strings.ContainsAny(entry.Name()[:1], "._") {
			continue
		}
		path := filepath.Join(dir, entry.Name())
		f, err := parser.ParseFile(token.NewFileSet(), path, nil, parser.ParseComments|parser.SkipObjectResolution)
		if err != nil || isIgnored(f) {
			continue
		}
		name = strings.TrimSuffix(f.Name.Name, "_test")
		if i := slices.IndexFunc(declares, func(d string) bool { return declaredIn(f, d) }); i >= 0 {
			return "", fmt.Errorf("%s already exists in %s, so nothing was written", declares[i], path)
		}
	}
	if name != "" {
		return name, nil
	}
	abs, err := filepath.Abs(dir)
	if err != nil {
		return "", err
	}
	name = strings.NewReplacer("-", "", ".", "", " ", "").Replace(strings.ToLower(filepath.Base(abs)))
	if !token.IsIdentifier(name) || name == "_" {
		return "", fmt.Errorf("the folder %q can't name a Go package", filepath.Base(abs))
	}
	return name, nil
}

func isIgnored(f *ast.File) bool {
	return slices.ContainsFunc(f.Comments, func(group *ast.CommentGroup) bool { return group.List[0].Text == "//go:build ignore" })
}

func declaredIn(f *ast.File, name string) bool {
	for _, d := range f.Decls {
		switch d := d.(type) {
		case *ast.FuncDecl:
			if d.Recv == nil && d.Name.Name == name {
				return true
			}
		case *ast.GenDecl:
			if slices.ContainsFunc(d.Specs, func(spec ast.Spec) bool { return specDeclares(spec, name) }) {
				return true
			}
		}
	}
	return false
}

func specDeclares(spec ast.Spec, name string) bool {
	switch spec := spec.(type) {
	case *ast.TypeSpec:
		return spec.Name.Name == name
	case *ast.ValueSpec:
		return slices.ContainsFunc(spec.Names, func(id *ast.Ident) bool { return id.Name == name })
	}
	return false
}

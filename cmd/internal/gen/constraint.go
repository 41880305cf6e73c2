package gen

import (
	"go/ast"
	"go/build"
	"go/build/constraint"
	"go/parser"
	"go/token"
	"go/types"
	"io"
	"path/filepath"
	"slices"
	"strings"
)

// variants is a package's files in all of its builds. go list says which of them
// are in this build, but not why.
type variants struct {
	excluded []*ast.File
	terms    map[string][]string // by file: the conditions that a build must meet to have it
	shared   []string            // the conditions of every file, and so of the generated one
}

func (l *loader) variantsOf(p *pkg) *variants {
	if p.variants != nil {
		return p.variants
	}
	v := &variants{terms: map[string][]string{}}
	for _, name := range p.IgnoredGoFiles {
		file := l.parseLoosely(filepath.Join(p.Dir, name))
		if file != nil && file.Name.Name == p.Name && name != FileName && !strings.HasSuffix(name, "_test.go") && !slices.Contains(termsOf(name, file), "ignore") {
			v.excluded = append(v.excluded, file)
		}
	}
	for i, file := range slices.Concat(l.parse(p), v.excluded) {
		path := l.place(file.FileStart).File
		terms := termsOf(filepath.Base(path), file)
		if v.terms[path] = terms; i == 0 {
			v.shared = slices.Clone(terms)
		}
		v.shared = slices.DeleteFunc(v.shared, func(term string) bool { return !slices.Contains(terms, term) })
	}
	p.variants = v
	return v
}

// parseLoosely reads a file that is free not to parse. Its comments are still there.
func (l *loader) parseLoosely(path string) *ast.File {
	file, _ := parser.ParseFile(l.fset, path, nil, parser.ParseComments|parser.SkipObjectResolution)
	return file
}

// termsOf returns the conditions in a file's name, its go:build line and its imports.
func termsOf(name string, file *ast.File) (terms []string) {
	for _, group := range file.Comments {
		for _, comment := range group.List {
			if expr, err := constraint.Parse(comment.Text); err == nil && comment.Pos() < file.Package && constraint.IsGoBuild(comment.Text) {
				terms = split(expr)
			}
		}
	}
	// Only go/build knows which endings of a name are systems and architectures.
	nowhere := build.Context{OpenFile: func(string) (io.ReadCloser, error) { return io.NopCloser(strings.NewReader("package p")), nil }}
	stem, _, _ := strings.Cut(name, ".")
	for _, part := range slices.Backward(strings.Split(stem, "_")) {
		if matches, _ := nowhere.MatchFile("", name); !matches {
			nowhere.BuildTags = append(nowhere.BuildTags, part)
		}
	}
	if slices.ContainsFunc(file.Imports, func(spec *ast.ImportSpec) bool { return spec.Path.Value == `"C"` }) {
		terms = append(terms, "cgo")
	}
	return slices.Compact(slices.Sorted(slices.Values(append(terms, nowhere.BuildTags...))))
}

func split(expr constraint.Expr) []string {
	switch expr := expr.(type) {
	case *constraint.AndExpr:
		return append(split(expr.X), split(expr.Y)...)
	case *constraint.OrExpr:
		return []string{"(" + expr.String() + ")"}
	case *constraint.TagExpr:
		if strings.HasPrefix(expr.Tag, "go1.") {
			return nil // later toolchains meet it too
		}
	}
	return []string{expr.String()}
}

// elsewhere returns where an excluded file declares name, which is like F, T or T.Method.
func (v *variants) elsewhere(name string) token.Pos {
	for _, file := range v.excluded {
		for _, decl := range file.Decls {
			for n := range ast.Preorder(decl) {
				var declared []*ast.Ident
				prefix := ""
				switch n := n.(type) {
				case *ast.FuncDecl:
					if declared = []*ast.Ident{n.Name}; n.Recv.NumFields() == 1 {
						prefix, _, _ = strings.Cut(strings.TrimPrefix(types.ExprString(n.Recv.List[0].Type), "*"), "[")
						prefix += "."
					}
				case *ast.TypeSpec:
					declared = []*ast.Ident{n.Name}
				case *ast.ValueSpec:
					declared = n.Names
				}
				if i := slices.IndexFunc(declared, func(id *ast.Ident) bool { return prefix+id.Name == name }); i >= 0 {
					return declared[i].Pos()
				}
				if _, isFunc := n.(*ast.FuncDecl); isFunc {
					break // its body declares nothing for the package
				}
			}
		}
	}
	return token.NoPos
}

package gen

import (
	"bytes"
	"context"
	"go/types"
	"os"
	"path/filepath"
	"slices"

	"github.com/shallot/shallot/cmd/internal/golist"
)

// Marked reports whether p has directives, or once had.
func Marked(p *golist.Package) bool {
	return slices.ContainsFunc(slices.Concat(p.GoFiles, p.CgoFiles, p.IgnoredGoFiles), func(name string) bool {
		return name == FileName || mentionsDirective(filepath.Join(p.Dir, name))
	})
}

func mentionsDirective(path string) bool {
	text, _ := os.ReadFile(path)
	return bytes.Contains(text, []byte("//shallot:"))
}

// imported returns the user's packages with directives that the named ones import.
func (l *loader) imported() []*pkg {
	return slices.DeleteFunc(slices.Clone(l.order), func(p *pkg) bool { return !p.DepOnly || !p.Editable() || !Marked(p.Package) })
}

// embedders returns the other packages of the workspace that embed a type from one of
// sources. Their generated files hold copies of its directives.
func (l *loader) embedders(ctx context.Context, tool *golist.Tool, sources []*pkg) (found []*pkg) {
	if len(sources) == 0 {
		return nil
	}
	// What wasn't asked for must neither be downloaded nor fail the run.
	others, _ := tool.With(golist.Offline...).Packages(ctx, "work")
	isSource := func(path string) bool { return slices.Contains(sources, l.pkgs[path]) }
	for _, p := range l.add(others) {
		if !p.Editable() || !slices.Contains(p.GoFiles, FileName) || !slices.ContainsFunc(p.Deps, isSource) {
			continue
		}
		scope, seen := l.check(p).Scope(), map[*types.TypeName]bool{}
		if slices.ContainsFunc(scope.Names(), func(name string) bool { return embeds(scope.Lookup(name).Type(), isSource, seen) }) {
			p.DepOnly, found = true, append(found, p)
		}
	}
	return found
}

// embeds reports whether t embeds, at any depth, a type from a package that from accepts.
func embeds(t types.Type, from func(path string) bool, seen map[*types.TypeName]bool) bool {
	named := namedOf(t)
	if named == nil || seen[named.Obj()] {
		return false
	}
	seen[named.Obj()] = true
	fields, ok := named.Underlying().(*types.Struct)
	return ok && slices.ContainsFunc(slices.Collect(fields.Fields()), func(field *types.Var) bool {
		inner := namedOf(field.Type())
		return field.Embedded() && inner != nil && inner.Obj().Pkg() != nil && (from(inner.Obj().Pkg().Path()) || embeds(inner, from, seen))
	})
}

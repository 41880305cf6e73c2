package source

import (
	"bytes"
	"context"
	"os"
	"path/filepath"
	"slices"
	"strconv"

	"github.com/shallot/shallot/cmd/internal/gen"
	"github.com/shallot/shallot/cmd/internal/golist"
)

// forgotten returns the packages with directives that nothing imports, if they can only be
// meant for main: they lie below it, or the module has no other program. all has their imports.
func (b *build) forgotten(ctx context.Context) (found, all []*golist.Package) {
	root := b.main.Module.Dir
	all, _ = b.tool.Packages(ctx, filepath.Join(root, "..."))
	alone := !slices.ContainsFunc(all, func(p *golist.Package) bool { return p.Name == "main" && p.Dir != b.main.Dir })
	for _, p := range all {
		if !p.DepOnly && p.Name != "main" && (alone || golist.Within(b.main.Dir, p.Dir)) && !slices.Contains(b.main.Deps, p.ImportPath) && gen.Marked(p) {
			found = append(found, p)
		}
	}
	// Tests and other builds count as importers, and go list tells only of this build.
	for path := range golist.Files(root) {
		if len(found) == 0 || ctx.Err() != nil {
			return nil, nil
		}
		if filepath.Ext(path) == ".go" {
			text, _ := os.ReadFile(path)
			found = slices.DeleteFunc(found, func(p *golist.Package) bool {
				return p.Dir != filepath.Dir(path) && bytes.Contains(text, []byte(strconv.Quote(p.ImportPath)))
			})
		}
	}
	return found, all
}

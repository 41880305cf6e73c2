package gen

import (
	"cmp"
	"go/ast"
	"go/token"
	"maps"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/shallot/shallot/cmd/internal/directive"
	"github.com/shallot/shallot/internal/fault"
)

// Compare warns where the directives in files, which are a package in dir, say
// something else than its generated file. It reports whether the package declares
// anything that is lost unless its RegisterAnnotations is called.
//
// It is for a service that is starting, so it runs no go command and reads no
// other package. Lines that have only moved are no difference.
func Compare(dir string, files []string, warnings *fault.List) (needsCall bool) {
	p := &pkg{ImportPath: "source", Dir: dir, GoFiles: files}
	s := &scan{loader: &loader{fset: token.NewFileSet(), pkgs: map[string]*pkg{p.ImportPath: p}, alone: true}}
	if s.parse(p); len(p.syntax) > 0 || len(p.files) == 0 {
		return false // it is being edited, and is not what this program was built from
	}
	s.notesOf(p)
	s.refuseOrphans(p)
	if err := s.faults.Err(); err != nil {
		warnings.Warnf(fault.StaleCode, fault.Pos{}, "%s", strings.ReplaceAll(err.Error(), "\n", "\n  ")+"\n  correct that, and run shallot gen")
		return false
	}
	// Without its imports, the package has mistakes that are none. They are passed over.
	s.check(p)
	controllers := s.controllers(p)
	fresh, err := s.emit(p, controllers)
	if err != nil {
		return false
	}
	file := fault.Pos{File: filepath.Join(dir, FileName)}
	old, err := os.ReadFile(file.File)
	if err != nil && len(p.notes.on) > 0 {
		first := p.notes.on[slices.Min(slices.Collect(maps.Keys(p.notes.on)))][0].pos
		warnings.Warnf(fault.StaleCode, s.place(first), "this package's directives have no effect, since it has no %s: run shallot gen, and call its %s", FileName, funcName)
		return false
	}
	want, _ := readStatements(fresh)
	have, err := readStatements(old)
	if err != nil {
		return false
	}
	for _, at := range differences(want, have, controllers) {
		if at.File == "" {
			warnings.Warnf(fault.StaleCode, file, "it holds directives that have since been changed or removed: run shallot gen")
		} else {
			warnings.Warnf(fault.StaleCode, fault.Pos{File: filepath.Join(dir, path.Base(at.File)), Line: at.Line}, "the directives here differ from %s, which is what runs: run shallot gen", FileName)
		}
	}
	return needsRegistering(p, controllers)
}

// refuseOrphans reports directives on a type that is no controller, or on its methods.
func (s *scan) refuseOrphans(p *pkg) {
	for _, spec := range p.notes.types {
		if found := p.notes.on[spec.Name.Pos()]; len(marks(found)) == 0 && len(levels(found)) > 0 {
			s.failf(found[0].pos, "%s is no controller, so this doesn't apply", spec.Name.Name)
		}
	}
	for _, fn := range p.notes.methods {
		method := s.methodAt(p, fn.Name.Pos())
		if method != nil && (!ast.IsExported(method.Name()) || len(marks(p.notes.on[namedOf(method.Signature().Recv().Type()).Obj().Pos()])) == 0) {
			s.failf(p.notes.on[fn.Name.Pos()][0].pos, "%s is no exported method of a controller, so this doesn't apply", method.Name())
		}
	}
}

// differences returns a place in the source for each owner whose statements differ,
// or the zero place if nothing of it is left there.
func differences(want, have statements, controllers []*controller) (places []fault.Pos) {
	for _, side := range []statements{want, have} {
		slices.SortFunc(side[owner{}], func(a, b statement) int { return cmp.Compare(a.text, b.text) })
	}
	for o, wanted := range want {
		if o.action != "" && have[owner{controller: o.controller}] == nil {
			continue // one warning for the new controller is enough
		}
		if at, differ := firstDifference(wanted, have[o]); differ {
			places = append(places, at)
		}
	}
	for o, had := range have {
		auto := slices.ContainsFunc(controllers, func(c *controller) bool { return c.name == o.controller && c.mark.Kind == directive.AutoController })
		// An auto controller's plain methods can't be told from helpers without their imports.
		if want[o] == nil && (!auto || slices.ContainsFunc(had, func(s statement) bool { return s.at.File != "" })) {
			places = append(places, fault.Pos{})
		}
	}
	return places
}

// needsRegistering is false for a package of abstract controllers, which others embed.
func needsRegistering(p *pkg, controllers []*controller) bool {
	isPart := func(spec *ast.TypeSpec) bool { return len(marks(p.notes.on[spec.Name.Pos()])) == 0 }
	return len(p.notes.funcs) > 0 || slices.ContainsFunc(p.notes.types, isPart) ||
		slices.ContainsFunc(controllers, func(c *controller) bool { return !c.mark.Abstract })
}

package gen

import (
	"cmp"
	"go/ast"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/shallot/shallot/cmd/internal/golist"
	"github.com/shallot/shallot/internal/fault"
)

// Compare warns where the directives of packages, or those that they inherit, say something
// else than their generated files. all has what they import. It returns those that declare
// anything that is lost unless their RegisterAnnotations is called.
//
// Lines that have only moved are no difference.
func Compare(packages, all []*golist.Package, warnings *fault.List) (needCall []*golist.Package) {
	l := newLoader(all)
	for _, listed := range packages {
		if s := (&scan{loader: l, warnings: warnings}); s.compare(l.pkgs[listed.ImportPath]) {
			needCall = append(needCall, listed)
		}
	}
	return needCall
}

func (s *scan) compare(p *pkg) (needsCall bool) {
	if s.parse(p); len(p.syntax) > 0 || len(p.files) == 0 {
		return false // it is being edited, and is not what this program was built from
	}
	unbuilt := &scan{loader: s.loader}
	unbuilt.refuseUnbuilt(p, p.IgnoredGoFiles)
	if err := unbuilt.faults.Err(); err != nil {
		s.warnings.Warnf(fault.UnbuiltCode, fault.Pos{}, "%s", indent(err))
	}
	controllers, ok := s.understand(p)
	if !ok || len(p.notes.on) == 0 && !slices.Contains(p.GoFiles, FileName) {
		return false
	}
	fresh, err := s.emit(p, controllers)
	if err != nil {
		return false
	}
	old, err := os.ReadFile(filepath.Join(p.Dir, FileName))
	if err != nil && needsRegistering(p, controllers) {
		first := p.notes.on[slices.Min(slices.Collect(maps.Keys(p.notes.on)))][0].pos
		s.warnings.Warnf(fault.StaleCode, s.place(first), "this package's directives have no effect, since it has no %s: run shallot gen, and call its %s", FileName, funcName)
	}
	if err != nil {
		return false
	}
	want, _ := readStatements(fresh)
	have, err := readStatements(old)
	if err != nil {
		return false
	}
	s.warnOfDifferences(p, want, have)
	return needsRegistering(p, controllers)
}

func (s *scan) warnOfDifferences(p *pkg, want, have statements) {
	for o, wanted := range want {
		// An auto controller's action may have no directive, and then its routes have no place.
		if o.action != "" && have[o] == nil && !slices.ContainsFunc(wanted[1:], func(s statement) bool { return s.at.File != "" }) {
			if delete(want, o); have[owner{controller: o.controller}] != nil {
				at := fault.Pos{File: s.paths[wanted[0].at.File], Line: wanted[0].at.Line}
				s.warnings.Warnf(fault.UnroutedAction, at, "%s.%s has no route, since %s lacks it: run shallot gen", o.controller, o.action, FileName)
			}
		}
	}
	for _, at := range differences(want, have) {
		name := FileName
		if at.File = s.paths[at.File]; at.File == "" {
			s.warnings.Warnf(fault.StaleCode, fault.Pos{File: filepath.Join(p.Dir, FileName)}, "it holds directives that have since been changed or removed: run shallot gen")
			continue
		} else if filepath.Dir(at.File) != p.Dir {
			name = p.ImportPath + "/" + FileName
		}
		s.warnings.Warnf(fault.StaleCode, at, "the directives here differ from %s, which is what runs: run shallot gen", name)
	}
}

// understand returns p's controllers, unless it or an import has a mistake. It warns
// of p's own, but not of what may only follow from an import that can't be read.
func (s *scan) understand(p *pkg) (controllers []*controller, ok bool) {
	s.notesOf(p)
	certain := s.faults.Added() > 0
	if s.verify(p); s.faults.Added() == 0 {
		controllers = s.controllers(p)
	}
	broken, missing := false, false
	for _, path := range p.Deps {
		dep := s.pkgs[path]
		broken = broken || dep != nil && (dep.mistaken || len(dep.syntax) > 0)
		missing = missing || dep != nil && dep.Error != nil && len(dep.GoFiles) == 0
	}
	err := s.faults.Err()
	if p.mistaken = err != nil; p.mistaken && (certain || !broken && !missing) {
		s.warnings.Warnf(fault.StaleCode, fault.Pos{}, "%s\n  correct that, and run shallot gen", indent(err))
	}
	return controllers, !p.mistaken && !broken
}

func indent(err error) string { return strings.ReplaceAll(err.Error(), "\n", "\n  ") }

// differences returns a place in the source for each owner whose statements differ,
// or the zero place if nothing of it is left there.
func differences(want, have statements) (places []fault.Pos) {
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
	for o := range have {
		if want[o] == nil {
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

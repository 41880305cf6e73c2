// Package source compares a running service with its source, if that is at hand,
// to find directives that have no effect.
package source

import (
	"os"
	"path"
	"path/filepath"
	"runtime"
	"runtime/debug"
	"slices"
	"strings"

	"github.com/shallot/shallot/cmd/internal/gen"
	"github.com/shallot/shallot/internal/fault"
	"github.com/shallot/shallot/internal/startup/generated"
)

// Audit warns of generated code that is stale, missing or never called.
func Audit(warnings *fault.List) {
	var expected []generated.Package
	if m, main := findMain(); m != nil {
		imported := m.imported(main)
		for i, p := range slices.Concat(imported, m.forgotten(main)) {
			file := filepath.Join(p.dir, gen.FileName)
			// A program that is older than a package can't be expected to register it.
			if p.marked && gen.Compare(p.dir, p.files, warnings) && (i >= len(imported) || !newerThanProgram(file)) {
				expected = append(expected, generated.Package{Path: p.runtimePath(), File: file})
			}
		}
	}
	told := map[string]bool{}
	for _, p := range append(expected, generated.Linked()...) {
		if !told[p.Path] && !generated.Registered(p.Path) {
			call := strings.TrimPrefix(path.Base(p.Path)+".", "main.") + "RegisterAnnotations(app)"
			warnings.Warnf(fault.UnregisteredPackage.Named(p.Path), fault.Pos{File: p.File}, "the directives of package %s have no effect, since nothing registers them: call %s", p.Path, call)
		}
		told[p.Path] = true
	}
}

func newerThanProgram(file string) bool {
	name, _ := os.Executable()
	program, err := os.Stat(name)
	info, statErr := os.Stat(file)
	return err == nil && statErr == nil && info.ModTime().After(program.ModTime())
}

// findMain returns the module on disk that this program was built from, and the
// folder of its main package.
func findMain() (m *module, dir string) {
	if file := mainFile(); filepath.IsAbs(file) {
		if _, err := os.Stat(file); err == nil {
			return moduleAround(filepath.Dir(file)), filepath.Dir(file)
		}
	}
	// It was built with -trimpath, or elsewhere, but may be running in its checkout.
	info, ok := debug.ReadBuildInfo()
	wd, _ := os.Getwd()
	if m = moduleAround(wd); !ok || m == nil || m.path != info.Main.Path || m.dirOf(info.Path) == "" || strings.HasSuffix(info.Path, ".test") {
		return nil, ""
	}
	return m, m.dirOf(info.Path)
}

// mainFile returns the file of func main, if that is what called, or "".
func mainFile() string {
	pcs := make([]uintptr, 64)
	frames := runtime.CallersFrames(pcs[:runtime.Callers(0, pcs)])
	for more := true; more; {
		var frame runtime.Frame
		if frame, more = frames.Next(); frame.Function == "main.main" {
			return filepath.FromSlash(frame.File)
		}
	}
	return ""
}

package source

import (
	"bytes"
	"go/build"
	"go/parser"
	"go/token"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"regexp"
	"runtime/debug"
	"slices"
	"strings"

	"github.com/shallot/shallot/cmd/internal/gen"
)

// maxEntries bounds the search of a module, which delays start-up.
const maxEntries = 20_000

// module is a Go module on disk, read as far as it is needed.
type module struct {
	root, path string
	context    build.Context
	packages   map[string]*pkg // by folder
}

type pkg struct {
	dir, path string
	isMain    bool
	files     []string
	marked    bool     // it has directives, or once had
	imports   []string // the folders of the module's packages that it imports,
	mentions  []string // and that its tests and other builds do
}

func (p *pkg) runtimePath() string {
	if p.isMain {
		return "main"
	}
	return p.path
}

var moduleLine = regexp.MustCompile(`(?m)^\s*module\s+"?([^\s"]+)`)

// moduleAround returns nil if dir is in no module.
func moduleAround(dir string) *module {
	for ; dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
		text, _ := os.ReadFile(filepath.Join(dir, "go.mod"))
		if m := moduleLine.FindSubmatch(text); m != nil {
			return &module{root: dir, path: string(m[1]), context: buildContext(), packages: map[string]*pkg{}}
		}
	}
	return nil
}

// buildContext picks the files that this program's build did.
func buildContext() build.Context {
	context := build.Default
	if info, ok := debug.ReadBuildInfo(); ok {
		for _, setting := range info.Settings {
			if setting.Key == "-tags" {
				context.BuildTags = strings.Split(setting.Value, ",")
			}
		}
	}
	return context
}

// dirOf returns "" for a package outside the module.
func (m *module) dirOf(importPath string) string {
	if rest, ok := strings.CutPrefix(importPath+"/", m.path+"/"); ok {
		return filepath.Join(m.root, rest)
	}
	return ""
}

func (m *module) dirsOf(importPaths []string) (dirs []string) {
	for _, importPath := range importPaths {
		if dir := m.dirOf(importPath); dir != "" {
			dirs = append(dirs, dir)
		}
	}
	return dirs
}

// read returns a package without files if dir holds none.
func (m *module) read(dir string) *pkg {
	if p := m.packages[dir]; p != nil {
		return p
	}
	found, _ := m.context.ImportDir(dir, 0)
	inside, _ := filepath.Rel(m.root, dir)
	p := &pkg{
		dir: dir, path: path.Join(m.path, filepath.ToSlash(inside)), isMain: found.IsCommand(), files: slices.Concat(found.GoFiles, found.CgoFiles),
		imports: m.dirsOf(found.Imports), mentions: m.dirsOf(slices.Concat(found.TestImports, found.XTestImports)),
	}
	for _, name := range found.IgnoredGoFiles {
		if file, _ := parser.ParseFile(token.NewFileSet(), filepath.Join(dir, name), nil, parser.ImportsOnly); file != nil {
			for _, spec := range file.Imports {
				p.mentions = append(p.mentions, m.dirOf(strings.Trim(spec.Path.Value, `"`)))
			}
		}
	}
	p.marked = slices.Contains(p.files, gen.FileName) || slices.ContainsFunc(p.files, func(name string) bool {
		text, _ := os.ReadFile(filepath.Join(dir, name))
		return bytes.Contains(text, []byte("//shallot:"))
	})
	m.packages[dir] = p
	return p
}

// imported returns the package in the folder main, and those of the module that it links.
func (m *module) imported(main string) []*pkg {
	all := []*pkg{m.read(main)}
	for i := 0; i < len(all); i++ {
		for _, dir := range all[i].imports {
			if p := m.read(dir); !slices.Contains(all, p) {
				all = append(all, p)
			}
		}
	}
	return all
}

// forgotten returns the packages that nothing imports, if they can only be meant
// for main: they lie below it, or the module has no other program.
func (m *module) forgotten(main string) (found []*pkg) {
	if !m.readAll() {
		return nil
	}
	imported, alone := map[string]bool{}, true
	for _, p := range m.packages {
		alone = alone && (!p.isMain || p.dir == main)
		for _, dir := range slices.Concat(p.imports, p.mentions) {
			imported[dir] = imported[dir] || dir != p.dir
		}
	}
	for dir, p := range m.packages {
		if !p.isMain && !imported[dir] && (alone || strings.HasPrefix(dir, main+string(filepath.Separator))) {
			found = append(found, p)
		}
	}
	return found
}

// readAll reads what ./... matches, and reports whether that was within bounds.
func (m *module) readAll() bool {
	entries := 0
	_ = filepath.WalkDir(m.root, func(dir string, entry fs.DirEntry, _ error) error {
		if entries++; entries > maxEntries {
			return fs.SkipAll
		}
		if entry == nil || !entry.IsDir() {
			return nil
		}
		_, err := os.Stat(filepath.Join(dir, "go.mod"))
		name, nested := entry.Name(), err == nil
		if dir != m.root && (nested || strings.ContainsAny(name[:1], "._") || name == "testdata" || name == "vendor" || name == "node_modules") {
			return fs.SkipDir
		}
		m.read(dir)
		return nil
	})
	return entries <= maxEntries
}

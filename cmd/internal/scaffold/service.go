package scaffold

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"golang.org/x/mod/modfile"
	"golang.org/x/mod/module"

	"github.com/shallot/shallot/cmd/internal/schema"
)

// ShallotModule is the module that a service requires.
const ShallotModule = "github.com/shallot/shallot"

const goVersion = "1.26.0"

// Service describes a new service.
type Service struct {
	Dir     string
	Module  string // the default comes from Dir's name
	Replace string // a checkout of Shallot, or else
	Version string // a published version of it,
	Sum     string // with its checksum
	// Schema returns the JSON Schema of a top-level key's file, for editors.
	Schema func(key string) ([]byte, error)
}

var notInModulePath = regexp.MustCompile(`[^a-z0-9]+`)

// Write writes the service, and returns the paths. Its go.mod has yet to be
// tidied, and its generated file is a placeholder.
func (s Service) Write() ([]string, error) {
	abs, err := filepath.Abs(s.Dir)
	if err != nil {
		return nil, err
	}
	name := cmp.Or(strings.Trim(notInModulePath.ReplaceAllString(strings.ToLower(filepath.Base(abs)), "-"), "-"), "service")
	s.Module = cmp.Or(s.Module, "example.com/"+name)
	if err := module.CheckImportPath(s.Module); err != nil {
		return nil, err
	}
	if others, _ := fs.Glob(os.DirFS(s.Dir), "*.go"); len(others) > 0 { // The pattern is valid.
		return nil, fmt.Errorf("%s already exists, so nothing was written", filepath.Join(s.Dir, others[0]))
	}
	files, err := s.moduleFiles()
	if err != nil {
		return nil, err
	}
	var kept []file // those that a fresh repository may well have
	const root = "templates/service"
	err = fs.WalkDir(templates, root, func(name string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		// A hidden template would be left out of the program, and ignored by git.
		path := strings.Replace(strings.TrimSuffix(name[len(root):], ".tmpl"), "/dot.", "/.", 1)
		f, err := render(name, filepath.Join(s.Dir, path), s)
		if _, missing := os.Lstat(f.path); missing == nil && strings.HasPrefix(path, "/.") {
			kept = append(kept, f)
			return err
		}
		files = append(files, f)
		if key := schema.KeyOf(path); filepath.Ext(path) == ".yaml" && err == nil {
			f.path = filepath.Join(s.Dir, "schema", schema.FileName(key))
			f.content, err = s.Schema(key)
			files = append(files, f)
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	paths, err := create(files)
	if i := slices.IndexFunc(kept, func(f file) bool { return filepath.Base(f.path) == ".gitignore" }); i >= 0 && err == nil {
		return append(paths, kept[i].path), appendTo(kept[i])
	}
	return paths, err
}

func appendTo(f file) error {
	old, err := os.ReadFile(f.path)
	if err != nil {
		return err
	}
	if len(old) > 0 && !bytes.HasSuffix(old, []byte("\n")) {
		old = append(old, '\n')
	}
	return os.WriteFile(f.path, append(old, f.content...), 0o644)
}

// moduleFiles gives a service on a checkout that checkout's requirements and
// sums, so that it builds without the network.
func (s Service) moduleFiles() ([]file, error) {
	mod := new(modfile.File)
	err := errors.Join(mod.AddModuleStmt(s.Module), mod.AddGoStmt(goVersion), mod.AddTool(ShallotModule+"/cmd/shallot-kit"))
	if err != nil {
		return nil, err
	}
	requires := []*modfile.Require{{Mod: module.Version{Path: ShallotModule, Version: s.Version}}}
	var files []file
	if s.Replace != "" {
		checkout, theirs, sums, err := readCheckout(s.Replace)
		if err != nil {
			return nil, fmt.Errorf("--replace %s is not a checkout of Shallot: %w", s.Replace, err)
		}
		requires[0].Mod.Version = "v0.0.0"
		for _, r := range theirs.Require {
			requires = append(requires, &modfile.Require{Mod: r.Mod, Indirect: true})
		}
		if err := errors.Join(mod.AddGoStmt(theirs.Go.Version), mod.AddReplace(ShallotModule, "", filepath.ToSlash(checkout), "")); err != nil {
			return nil, err
		}
		files = append(files, file{filepath.Join(s.Dir, "go.sum"), sums})
	} else if s.Sum != "" {
		files = append(files, file{filepath.Join(s.Dir, "go.sum"), fmt.Appendf(nil, "%s %s %s\n", ShallotModule, s.Version, s.Sum)})
	}
	mod.SetRequireSeparateIndirect(requires)
	mod.Cleanup()
	text, err := mod.Format()
	return append(files, file{filepath.Join(s.Dir, "go.mod"), text}), err
}

func readCheckout(dir string) (abs string, mod *modfile.File, sums []byte, err error) {
	if abs, err = filepath.Abs(dir); err != nil {
		return "", nil, nil, err
	}
	text, err := os.ReadFile(filepath.Join(dir, "go.mod"))
	if err != nil {
		return "", nil, nil, err
	}
	if mod, err = modfile.ParseLax("go.mod", text, nil); err != nil {
		return "", nil, nil, err
	}
	if mod.Module == nil || mod.Module.Mod.Path != ShallotModule || mod.Go == nil {
		return "", nil, nil, errors.New("its go.mod is not that of " + ShallotModule)
	}
	sums, err = os.ReadFile(filepath.Join(dir, "go.sum"))
	return abs, mod, sums, err
}

// KeepRequirements drops every module but these from the go.mod in dir.
func KeepRequirements(dir string, modules []string) error {
	path := filepath.Join(dir, "go.mod")
	text, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	mod, err := modfile.Parse(path, text, nil)
	if err != nil {
		return err
	}
	mod.SetRequire(slices.DeleteFunc(slices.Clone(mod.Require), func(r *modfile.Require) bool { return !slices.Contains(modules, r.Mod.Path) }))
	mod.Cleanup()
	if text, err = mod.Format(); err != nil {
		return err
	}
	return os.WriteFile(path, text, 0o644)
}

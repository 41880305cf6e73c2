package dev

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"

	"github.com/shallot/shallot/cmd/internal/gen"
)

const cliPackage = "github.com/shallot/shallot/cmd/cli"

// project is the files that a service is made from.
type project struct {
	pattern string // names the main package
	name    string
	root    string // of its module
	config  string
	usesCLI bool // so it has the command check, and reloads on SIGHUP
	// inputs are what the build reads besides the module's Go files: embedded files,
	// and the Go files of other modules on this disk.
	inputs []string
}

// listed is a package as go list describes it.
type listed struct {
	ImportPath, Name, Dir string
	GoFiles, EmbedFiles   []string
	Error                 *struct{ Err string }
	Module                *struct {
		Dir     string
		Main    bool
		Replace *struct{ Version string }
	}
}

func list(ctx context.Context, args ...string) (all []listed, err error) {
	out, err := output(ctx, "go", append([]string{"list", "-e", "-json=ImportPath,Name,Dir,GoFiles,EmbedFiles,Error,Module"}, args...)...)
	for decoder := json.NewDecoder(bytes.NewReader(out)); err == nil && decoder.More(); {
		all = append(all, listed{})
		err = decoder.Decode(&all[len(all)-1])
	}
	return all, err
}

func findProject(ctx context.Context, pattern, config string) (*project, error) {
	found, err := list(ctx, "--", pattern)
	switch {
	case err != nil:
		return nil, err
	case len(found) == 1 && found[0].Name == "" && found[0].Error != nil:
		return nil, errors.New(found[0].Error.Err + ": run dev in the service's folder, or name its main package, as in: dev ./cmd/api")
	case len(found) != 1 || found[0].Name != "main" || found[0].Module == nil:
		return nil, fmt.Errorf("%s is not one main package of a module: name it, as in: dev ./cmd/api", pattern)
	}
	return &project{pattern: pattern, name: filepath.Base(found[0].Dir), root: found[0].Module.Dir, config: config}, nil
}

func (p *project) binaryName() string {
	if runtime.GOOS == "windows" {
		return p.name + ".exe"
	}
	return p.name
}

// learnInputs asks go what the build reads. It makes seen cover exactly those
// inputs, so that learning of one isn't taken for a change.
func (p *project) learnInputs(ctx context.Context, seen snapshot) error {
	packages, err := list(ctx, "-deps", "--", p.pattern)
	if err != nil {
		return err
	}
	p.inputs, p.usesCLI = nil, slices.ContainsFunc(packages, func(l listed) bool { return l.ImportPath == cliPackage })
	for _, l := range packages {
		if m := l.Module; m == nil || !m.Main && (m.Replace == nil || m.Replace.Version != "") {
			continue
		}
		if l.Module.Dir == p.root {
			l.GoFiles = nil
		}
		for _, name := range slices.Concat(l.GoFiles, l.EmbedFiles) {
			p.inputs = append(p.inputs, filepath.Join(l.Dir, name))
			if folder := filepath.Dir(name); folder != "." {
				p.inputs = append(p.inputs, filepath.Join(l.Dir, folder)) // its time shows a new file
			}
		}
	}
	now := p.scan()
	maps.DeleteFunc(seen, func(path string, s stamp) bool { return s.input && !now[path].input })
	for path, s := range now {
		if _, known := seen[path]; s.input && !seen[path].input || !known && !s.code {
			seen[path] = s
		}
	}
	return nil
}

// snapshot has a stamp for each file that matters.
type snapshot map[string]stamp

type stamp struct {
	size, modified int64
	code           bool // a change needs a build, and not just a reload
	input          bool // it is among the project's inputs
}

func (p *project) scan() snapshot {
	s := snapshot{}
	for _, top := range []string{p.root, p.config} {
		// With the dot, a link to a folder is followed. A file that has just gone is no error.
		_ = filepath.WalkDir(top+string(filepath.Separator)+".", func(path string, entry fs.DirEntry, err error) error {
			if top == "" {
				return fs.SkipAll
			} else if err == nil {
				return s.visit(path, entry)
			}
			return nil
		})
	}
	s.add(p.config, stamp{})
	for _, path := range p.inputs {
		s.add(path, stamp{code: true, input: true})
	}
	return s
}

func (s snapshot) visit(path string, entry fs.DirEntry) error {
	name, ext := entry.Name(), filepath.Ext(path)
	hidden := name != "." && strings.ContainsAny(name[:1], "._")
	switch {
	case entry.IsDir() && (hidden || name == "testdata" || name == "vendor" || name == "node_modules"):
		return fs.SkipDir
	case hidden || name == gen.FileName || strings.HasSuffix(name, "_test.go"):
	case ext == ".go" || name == "go.mod" || name == "go.sum":
		s.add(path, stamp{code: true})
	case ext == ".yaml" || ext == ".yml":
		s.add(path, stamp{code: name == "servers"+ext}) // a reload can't change an address
	}
	return nil
}

func (s snapshot) add(path string, kind stamp) {
	if info, err := os.Stat(path); err == nil && (kind.input || !info.IsDir()) {
		kind.size, kind.modified = info.Size(), info.ModTime().UnixNano()
		s[path] = kind
	}
}

func (s snapshot) codeDiffers(other snapshot) bool {
	for _, side := range []snapshot{s, other} {
		for path, stamp := range side {
			if stamp.code && s[path] != other[path] {
				return true
			}
		}
	}
	return false
}

// Package gen compiles //shallot: directives into calls of package annotations.
//
// Its rule is that no directive is ever passed over: each one either reaches the
// generated file or is an error, since a lost one may be a lost auth layer.
package gen

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"go/build"
	"go/format"
	"go/parser"
	"go/token"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/shallot/shallot/cmd/internal/golist"
	"github.com/shallot/shallot/internal/fault"
)

// FileName is what the generated file is called in each package.
const FileName = "shallot_gen.go"

// File is what one generated file should hold.
type File struct {
	Path    string
	Content []byte
	Stale   bool // it is missing, or holds something else than this or an earlier release writes
}

// Plan is PlanAndWarn for a caller that has no use for warnings.
func Plan(ctx context.Context, dir string, patterns ...string) ([]File, error) {
	return PlanAndWarn(ctx, dir, new(fault.List), patterns...)
}

// PlanAndWarn returns the file of each matching package that has directives, or once
// had. Then come the stale files of the user's packages that they import, or that embed
// their types. It writes nothing. The error lists every mistake, each with its place.
func PlanAndWarn(ctx context.Context, dir string, warnings *fault.List, patterns ...string) ([]File, error) {
	tool, err := golist.In(ctx, dir)
	if err != nil {
		return nil, err
	}
	l, named, err := load(ctx, tool, patterns)
	if err != nil {
		return nil, err
	}
	s := &scan{loader: l, warnings: warnings}
	for _, pattern := range patterns {
		if root, all := strings.CutSuffix(pattern, "/..."); all && build.IsLocalImport(root) {
			s.warnOfLeftOut(filepath.Join(dir, root))
		}
	}
	reached := slices.Concat(named, l.imported())
	files, err := s.planAll(reached)
	if err != nil {
		return nil, err
	}
	sources := slices.DeleteFunc(reached, func(p *pkg) bool {
		return !slices.ContainsFunc(files, func(f File) bool { return filepath.Dir(f.Path) == p.Dir })
	})
	more, err := s.planAll(l.embedders(ctx, tool, sources))
	if err != nil {
		return nil, err
	}
	return append(files, more...), nil
}

func (s *scan) planAll(packages []*pkg) (files []File, err error) {
	for _, p := range packages {
		if p.DepOnly {
			s.refuseUnbuilt(p, p.IgnoredGoFiles)
		} else {
			s.refuseUnbuilt(p, p.unbuilt())
		}
		s.verify(p)
	}
	if err := s.faults.Err(); err != nil {
		return nil, err
	}
	for _, p := range packages {
		switch file, err := s.plan(p); {
		case err != nil:
			return nil, err
		case file.Stale && !p.Editable():
			return nil, fmt.Errorf("%s is stale, but is a copy in vendor or the module cache: run shallot gen in its own module", file.Path)
		case file.Stale || file.Path != "" && p.Editable() && !p.DepOnly:
			files = append(files, file)
		}
	}
	return files, s.faults.Err()
}

// plan returns the zero File for a package that needs none, or has mistakes.
func (s *scan) plan(p *pkg) (File, error) {
	path := filepath.Join(p.Dir, FileName)
	old, err := os.ReadFile(path)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return File{}, err
	}
	if err != nil && len(p.notes.on) == 0 || len(p.files) == 0 {
		return File{}, nil
	}
	if isHandWritten(old) {
		return File{}, fmt.Errorf("%s was not written by shallot gen, and would be overwritten: rename it", path)
	}
	if clash := s.check(p).Scope().Lookup(funcName); clash != nil {
		s.failf(clash.Pos(), "%s declares %s too: rename this one", FileName, funcName)
	}
	controllers := s.controllers(p)
	// Its embedders have all that an imported package of abstract controllers says.
	if s.faults.Added() > 0 || old == nil && p.DepOnly && !needsRegistering(p, controllers) {
		return File{}, nil
	}
	content, err := s.emit(p, controllers)
	if err != nil {
		return File{}, fmt.Errorf("generate %s: %w", path, err)
	}
	s.verifyBuilds(p, old, content)
	first := docCall.ReplaceAll(content, nil)
	if needsRegistering(p, controllers) {
		content = fmt.Appendf(content, "\n// This lets check and serve warn if %s is never called.\nfunc init() { %s.Linked() }\n", funcName, s.free(p, "annotations"))
	}
	second := content
	if shared := s.variantsOf(p).shared; len(shared) > 0 {
		if content, err = format.Source(fmt.Appendf(nil, "//go:build %s\n\n%s", strings.Join(shared, " && "), content)); err != nil {
			return File{}, fmt.Errorf("generate %s: %w", path, err)
		}
	}
	// first and second are what the earlier releases wrote.
	return File{path, content, !equal(old, content) && !equal(old, first) && !equal(old, second)}, nil
}

// docCall is a line that an earlier release didn't write.
var docCall = regexp.MustCompile(`(?m)^\t+annotations_*\.Doc\(".*\n`)

// equal allows for git having checked the file out with CRLF.
func equal(onDisk, content []byte) bool {
	return bytes.Equal(bytes.ReplaceAll(onDisk, []byte("\r\n"), []byte("\n")), content)
}

// Changed reports whether writing the file would change it.
func (f File) Changed() bool {
	old, _ := os.ReadFile(f.Path)
	return !equal(old, f.Content)
}

// isHandWritten tells someone's code from a generated file, however damaged.
func isHandWritten(text []byte) bool {
	if len(text) == 0 || bytes.Contains(text, []byte(header)) || bytes.Contains(text, []byte(funcName)) {
		return false
	}
	file, err := parser.ParseFile(token.NewFileSet(), "", text, parser.SkipObjectResolution)
	return err == nil && len(file.Decls) > 0
}

// Write replaces the file in one step, so that a failure leaves the old one.
func (f File) Write() error {
	// The go command ignores a name that starts with a dot.
	temp, err := os.CreateTemp(filepath.Dir(f.Path), "."+FileName+".*")
	if err != nil {
		return err
	}
	_, err = temp.Write(f.Content)
	if err = errors.Join(err, temp.Chmod(0o644), temp.Close()); err == nil {
		err = os.Rename(temp.Name(), f.Path)
	}
	if err != nil {
		return errors.Join(err, os.Remove(temp.Name()))
	}
	return nil
}

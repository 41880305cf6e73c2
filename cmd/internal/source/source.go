// Package source compares a running service with its source, if that is at hand,
// to find directives that have no effect.
package source

import (
	"context"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/shallot/shallot/cmd/internal/gen"
	"github.com/shallot/shallot/cmd/internal/golist"
	"github.com/shallot/shallot/internal/fault"
	"github.com/shallot/shallot/internal/startup/generated"
)

// patience is how long the go command may delay start-up.
const patience = 10 * time.Second

// findings is what the source says.
type findings struct {
	stale fault.List
	// These are the packages that the program should register: those of its own module, and of others.
	own, foreign []generated.Package
}

// read is slow, and a process may run many commands.
var read = sync.OnceValue(func() *findings {
	ctx, cancel := context.WithTimeout(context.Background(), patience)
	defer cancel()
	if b := findBuild(ctx); b != nil {
		return b.compare(ctx)
	}
	return new(findings)
})

// Audit warns of generated code that is stale, missing or never called.
func Audit(warnings *fault.List) {
	found := read()
	warnings.Warn(found.stale.Warnings()...)
	told := map[string]bool{}
	warn := func(topic fault.Topic, expected []generated.Package) {
		for _, p := range expected {
			if !told[p.Path] && !generated.Registered(p.Path) {
				call := strings.TrimPrefix(path.Base(p.Path)+".", "main.") + "RegisterAnnotations(app)"
				warnings.Warnf(topic.Named(p.Path), fault.Pos{File: p.File}, "the directives of package %s have no effect, since nothing registers them: call %s", p.Path, call)
			}
			told[p.Path] = true
		}
	}
	warn(fault.UnregisteredPackage, slices.Concat(found.own, generated.Linked()))
	warn(fault.UnregisteredModule, found.foreign)
}

func (b *build) compare(ctx context.Context) *findings {
	found := new(findings)
	linked := slices.DeleteFunc(slices.Clone(b.packages), func(p *golist.Package) bool { return !p.Editable() || !gen.Marked(p) })
	forgotten, more := b.forgotten(ctx)
	for _, p := range gen.Compare(slices.Concat(linked, forgotten), slices.Concat(b.packages, more), &found.stale) {
		expected := generated.Package{Path: p.ImportPath, File: filepath.Join(p.Dir, gen.FileName)}
		if p == b.main {
			expected.Path = "main"
		}
		switch {
		case slices.Contains(linked, p) && newerThanProgram(expected.File): // which can't have registered it
		case p.Module != nil && p.Module.Path == b.main.Module.Path:
			found.own = append(found.own, expected)
		default:
			found.foreign = append(found.foreign, expected)
		}
	}
	return found
}

func newerThanProgram(file string) bool {
	name, _ := os.Executable()
	program, err := os.Stat(name)
	info, statErr := os.Stat(file)
	return err == nil && statErr == nil && info.ModTime().After(program.ModTime())
}

package dev

import (
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/shallot/shallot/cmd/internal/golist"
)

// snapshot has a stamp for each file that matters.
type snapshot map[string]stamp

type stamp struct {
	size, modified int64
	restart        bool // a reload isn't enough for a change
}

// scan stamps the files whose change the service must follow.
func (p *project) scan() snapshot {
	s := snapshot{}
	tops := []string{p.root}
	if p.config != "" {
		tops = append(tops, p.config, filepath.Join(filepath.Dir(p.config), "env"))
	}
	for _, top := range tops {
		for path := range golist.Files(top) {
			if ext := filepath.Ext(path); ext == ".yaml" || ext == ".yml" {
				s.add(path, filepath.Base(path) == "servers"+ext) // a reload can't change an address
			}
		}
	}
	s.add(p.config, false)
	for _, path := range slices.Concat(p.inputs, p.variables.Paths()) {
		s.add(path, true)
	}
	return s
}

// survey notes the files that may join the build. When it changes, go is asked whether any has.
func (p *project) survey() snapshot {
	s := snapshot{}
	for _, dir := range p.folders {
		entries, _ := os.ReadDir(dir)
		for _, entry := range entries {
			s[filepath.Join(dir, entry.Name())] = stamp{}
		}
	}
	for _, pattern := range p.embeds {
		matches, _ := filepath.Glob(pattern)
		for _, match := range matches {
			_ = filepath.WalkDir(match, func(path string, _ fs.DirEntry, _ error) error {
				s[path] = stamp{}
				return nil
			})
		}
	}
	for path := range golist.Files(p.root) {
		if filepath.Ext(path) == ".go" && !strings.HasSuffix(path, "_test.go") {
			s.add(path, false)
		}
	}
	// An edit may add an import or an embed pattern.
	for _, path := range p.inputs {
		s.add(path, true)
	}
	return s
}

func (s snapshot) add(path string, restart bool) {
	if info, err := os.Stat(path); err == nil && !info.IsDir() {
		s[path] = stamp{info.Size(), info.ModTime().UnixNano(), restart}
	}
}

func (s snapshot) needsRestart(other snapshot) bool {
	for _, side := range []snapshot{s, other} {
		for path, stamp := range side {
			if stamp.restart && s[path] != other[path] {
				return true
			}
		}
	}
	return false
}

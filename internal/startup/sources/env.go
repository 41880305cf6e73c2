package sources

import (
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"path"
	"slices"
	"strings"

	"github.com/shallot/shallot/internal/fault"
)

// envDir is in a configuration's directory, or beside its file.
func (s Source) envDir() string {
	if s.isDir(s.Name) {
		return s.join(s.Name, "env")
	}
	return s.join(s.Name, "..", "env")
}

// envPaths returns the files and directories of each environment, of which there should be one.
func (s Source) envPaths() (map[string][]string, error) {
	if !s.HasFiles() {
		return nil, nil
	}
	dir := s.envDir()
	entries, err := fs.ReadDir(s.fsys, dir)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("can't list the environments: %w", err)
	}
	paths := map[string][]string{}
	for _, entry := range entries {
		switch name, full := entry.Name(), s.join(dir, entry.Name()); {
		case strings.HasPrefix(name, "."):
		case s.isDir(full):
			paths[name] = append(paths[name], full)
		case isYAML(name):
			name = strings.TrimSuffix(name, path.Ext(name))
			paths[name] = append(paths[name], full)
		}
	}
	return paths, nil
}

// Envs returns the names of s's environments, in order.
func (s Source) Envs() ([]string, error) {
	paths, err := s.envPaths()
	return slices.Sorted(maps.Keys(paths)), err
}

// Env returns the source of one of s's environments.
func (s Source) Env(name string) (Source, error) {
	paths, err := s.envPaths()
	switch found := paths[name]; {
	case err != nil:
		return s, err
	case !s.HasFiles():
		return s, fmt.Errorf("unknown environment %q: only a configuration that is loaded from files has any", name)
	case found == nil:
		return s, fmt.Errorf("unknown environment %q%s: there is no %s.yaml, or such a directory",
			name, fault.Suggest(name, slices.Collect(maps.Keys(paths))), s.join(s.envDir(), name))
	case len(found) > 1:
		return s, fmt.Errorf("the environment %q is both %s: keep one of the two", name, strings.Join(found, " and "))
	default:
		s.Name = found[0]
		return s, nil
	}
}

// WarnOfEnvs speaks up if s is a directory with environments, where none is looked for.
func (s Source) WarnOfEnvs(faults *fault.List) {
	if !s.HasFiles() || !s.isDir(s.Name) {
		return
	}
	if names, _ := s.Envs(); names != nil {
		faults.Warnf(fault.NewerUnreadFile, fault.Pos{File: s.envDir()}, "this folder is not read, since only the service's own configuration has environments: move its files there")
	}
}

// Package config reads a service's YAML configuration: one file with the keys
// servers, dependencies, middlewares, routes, hooks, exceptions, policies,
// settings and workers, or a directory with a file for each.
//
//	cfg, err := config.Load("config")
//
// Every value keeps its file and line, so that each mistake, whether it is found
// here or when an App is planned, points at its place. The package also has
// types for the options structs that `with` is decoded into.
package config

import (
	"embed"
	"io/fs"
	"os"
	"path"
	"path/filepath"

	"github.com/shallot/shallot/internal/inside"
	"github.com/shallot/shallot/internal/startup/decl"
)

// Config is a configuration for core.New. It never changes once loaded.
type Config struct{ parsed }

type parsed = inside.Field[*decl.Config]

// Load reads a file or a directory. Paths in it are relative to its files.
//
// The error lists every mistake that can be found without the container. The
// Config is never nil, and remembers those mistakes: an App that is given it
// refuses to start, and reports them together with its own.
func Load(name string) (*Config, error) {
	return load(source{
		name:    name,
		open:    func(name string) (fs.File, error) { return os.Open(name) },
		stat:    os.Stat,
		readDir: os.ReadDir,
		join:    filepath.Join,
		dirOf: func(file string) string {
			if abs, err := filepath.Abs(file); err == nil {
				file = abs
			}
			return filepath.Dir(file)
		},
	})
}

// LoadFS is like [Load] for a file or directory in fsys, such as an embed.FS.
// Paths in it are relative to the working directory.
func LoadFS(fsys fs.FS, name string) (*Config, error) {
	_, embedded := fsys.(embed.FS)
	return load(source{
		embedded: embedded,
		name:     name,
		open:     fsys.Open,
		stat:     func(name string) (fs.FileInfo, error) { return fs.Stat(fsys, name) },
		readDir:  func(name string) ([]fs.DirEntry, error) { return fs.ReadDir(fsys, name) },
		join:     path.Join,
		dirOf:    func(string) string { return "" },
	})
}

// Parse is like [LoadFS] for the text of one file, which messages call name.
func Parse(name string, text []byte) (*Config, error) {
	return load(literal{file{name: name, data: append([]byte(nil), text...)}})
}

func load(from reader) (*Config, error) {
	cfg := parse(from, false)
	return &Config{inside.Hold(cfg)}, cfg.Faults.Err()
}

// Package config reads a service's YAML configuration: one file with the keys
// servers, dependencies, middlewares, routes, hooks, exceptions, policies,
// settings and workers, or a directory with a file for each.
//
//	cfg, err := config.Load("config")
//
// An App lays it over its modules' defaults, and an environment over it.
// Every value keeps its file and line, so that each mistake, whether it is found
// here or when an App is planned, points at its place. The package also has
// types for the options structs that `with` is decoded into.
package config

import (
	"io/fs"

	"github.com/shallot/shallot/internal/fault"
	"github.com/shallot/shallot/internal/inside"
	"github.com/shallot/shallot/internal/startup/decl"
	"github.com/shallot/shallot/internal/startup/sources"
)

// Config is a configuration for core.New, or a module's for App.Defaults. It never
// changes once loaded.
type Config struct{ parsed }

type parsed = inside.Field[*decl.Config]

// Load reads a file or a directory. Paths in it are relative to its files. If the
// variable SHALLOT_ENV names an environment, that is laid over it.
//
// The error lists every mistake that can be found without the container and the
// App's other sources. The Config is never nil: an App that is given it reports
// those mistakes together with its own, and refuses to start.
func Load(name string) (*Config, error) { return load(sources.OnDisk(name)) }

// LoadFS is like [Load] for a file or directory in fsys, such as an embed.FS.
// Paths in it are relative to the working directory.
func LoadFS(fsys fs.FS, name string) (*Config, error) { return load(sources.InFS(fsys, name)) }

// Parse is like [LoadFS] for the text of one file, which messages call name. It has no environments.
func Parse(name string, text []byte) (*Config, error) { return load(sources.Literal(name, text)) }

func load(from sources.Source) (*Config, error) {
	from.LoadedAt = fault.Caller(1)
	cfg := decl.Stack{Own: from.Read(decl.Keys())}.Load()
	var faults fault.List
	faults.Merge(&cfg.Faults)
	faults.Merge(&cfg.Missing)
	return &Config{inside.Hold(cfg)}, faults.Err()
}

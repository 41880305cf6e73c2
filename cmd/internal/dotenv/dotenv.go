// Package dotenv reads variables from .env files. Those of the process win.
package dotenv

import (
	"errors"
	"io/fs"
	"os"
	"slices"
	"sync"

	"github.com/shallot/shallot/internal/fault"
	"github.com/shallot/shallot/internal/startup/decl"
	"github.com/shallot/shallot/internal/startup/yamldoc"
)

// Default is the file that dev and new services read, if there is one.
const Default = ".env"

// maxSize bounds each value, as it does the file.
const maxSize = yamldoc.MaxSecret

// File is a file of variables.
type File struct {
	Path     string
	Optional bool

	pipe func() ([]byte, error) // set for what can be read only once
}

func (f *File) read() ([]byte, error) {
	if f.pipe != nil {
		return f.pipe()
	}
	info, err := os.Stat(f.Path)
	if f.Optional && (errors.Is(err, fs.ErrNotExist) || err == nil && info.IsDir()) { // as Python's .env is
		return nil, nil
	}
	return yamldoc.ReadBounded(f.Path)
}

// Files are read in order, and a later one wins.
type Files []File

// With returns the files that are among variables, and then f.
func With(variables decl.Variables, f File) Files {
	if info, err := os.Stat(f.Path); err == nil && !info.Mode().IsRegular() && !info.IsDir() {
		f.pipe = sync.OnceValues(func() ([]byte, error) { return yamldoc.ReadBounded(f.Path) })
	}
	files, _ := variables.(Files)
	return append(slices.Clip(files), f)
}

// Paths implements decl.Variables.
func (files Files) Paths() (paths []string) {
	for _, f := range files {
		paths = append(paths, f.Path)
	}
	return paths
}

// Read implements decl.Variables.
func (files Files) Read(faults *fault.List) func(string) (string, bool) {
	return lookupIn(files.Values(faults))
}

// Values returns the variables that the files set, and the process doesn't.
func (files Files) Values(faults *fault.List) map[string]string {
	values, total := map[string]string{}, 0
	for _, f := range files {
		data, err := f.read()
		if err != nil {
			faults.Addf(fault.Pos{File: f.Path}, "can't read the variables: %v", err)
		}
		parse(f.Path, data, lookupIn(values), func(name, value string) {
			if total += len(value); total > 16*maxSize {
				faults.Addf(fault.Pos{File: f.Path}, "the values exceed the limit of 16 MiB once their variables are expanded")
			} else if _, set := ofProcess(name); !set {
				values[name] = value
			}
		}, faults)
	}
	return values
}

func lookupIn(values map[string]string) func(string) (string, bool) {
	return func(name string) (string, bool) {
		if value, set := values[name]; set {
			return value, true
		}
		return ofProcess(name)
	}
}

// exported has the values that Export has set, by name. They mustn't win over a file that has changed since.
var exported sync.Map

func ofProcess(name string) (string, bool) {
	value, set := os.LookupEnv(name)
	if ours, _ := exported.Load(name); set && ours == value {
		return "", false
	}
	return value, set
}

// Export gives the process the files' variables, for code that reads them itself, as
// OpenTelemetry and database drivers do. Read reports the mistakes.
func (files Files) Export() (undo func()) {
	var undos []func()
	for name, value := range files.Values(new(fault.List)) {
		old, wasSet := os.LookupEnv(name)
		undos = append(undos, func() { export(name, old, wasSet) })
		export(name, value, true)
	}
	return func() {
		for _, undo := range undos {
			undo()
		}
	}
}

func export(name, value string, set bool) {
	if set {
		exported.Store(name, value)
		_ = os.Setenv(name, value) // which refuses only a NUL
	} else {
		exported.Delete(name)
		_ = os.Unsetenv(name)
	}
}

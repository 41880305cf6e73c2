// Package sources finds and reads the files of a configuration, and of its environments.
package sources

import (
	"embed"
	"errors"
	"io"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"

	"github.com/shallot/shallot/internal/fault"
	"github.com/shallot/shallot/internal/startup/yamldoc"
)

// Source is a file or a directory, on disk or in an fs.FS, or else one file's text.
type Source struct {
	Name string
	// LoadedAt is the place of the Go call that named it.
	LoadedAt fault.Pos

	fsys    fs.FS // nil for a text
	literal []byte
}

// OnDisk returns the source at a path of the operating system's.
func OnDisk(name string) Source { return Source{Name: name, fsys: disk{}} }

// InFS returns the source at a path in fsys.
func InFS(fsys fs.FS, name string) Source { return Source{Name: name, fsys: fsys} }

// Literal returns the source whose one file holds text.
func Literal(name string, text []byte) Source {
	return Source{Name: name, literal: slices.Clone(text)}
}

// disk takes any path, which os.DirFS doesn't.
type disk struct{}

func (disk) Open(name string) (fs.File, error)     { return os.Open(name) }
func (disk) Stat(name string) (fs.FileInfo, error) { return os.Stat(name) }

func (s Source) onDisk() bool { return s.fsys == fs.FS(disk{}) }

func (s Source) embedded() bool {
	_, is := s.fsys.(embed.FS)
	return is
}

// HasFiles is false for a text, which can have no environments.
func (s Source) HasFiles() bool { return s.fsys != nil }

// Fixed reports whether s is part of the program, and so is sure to read the same every time.
func (s Source) Fixed() bool { return s.embedded() || !s.HasFiles() }

func (s Source) join(parts ...string) string {
	if s.onDisk() {
		return filepath.Join(parts...)
	}
	return path.Join(parts...)
}

func (s Source) isDir(name string) bool {
	info, err := fs.Stat(s.fsys, name)
	return err == nil && info.IsDir()
}

// File is the text of one configuration file.
type File struct {
	Name string
	Dir  string // what its paths are relative to
	Key  string // the top-level key that it holds, or "" for all of them
	Data []byte
}

// Text is a source as it was read once.
type Text struct {
	Source
	Files  []File
	Faults fault.List
	Whole  bool // false if a file couldn't be read
}

var errTooLarge = errors.New("the configuration exceeds the limit of 16 MiB")

// Read reads s's files. keys are the top-level keys, which name those of a directory.
func (s Source) Read(keys []string) *Text {
	t := &Text{Source: s}
	fail := func(name string, err error) *Text {
		if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
			err = errors.New("can't read the configuration: " + pathErr.Err.Error())
		}
		t.Faults.Addf(fault.Pos{File: name}, "%v", err)
		return t
	}
	files := []File{{Name: s.Name}}
	if s.HasFiles() && s.isDir(s.Name) {
		var err error
		if files, err = s.list(keys, &t.Faults); err != nil {
			return fail(s.Name, err)
		}
	}
	room := yamldoc.MaxBytes
	for i := range files {
		f := &files[i]
		if err := s.fill(f, room); err != nil {
			return fail(f.Name, err)
		}
		if room -= len(f.Data); room < 0 {
			return fail(f.Name, errTooLarge)
		}
	}
	t.Files, t.Whole = files, true
	return t
}

// fill reads no more than shows that f is larger than room.
func (s Source) fill(f *File, room int) error {
	if f.Data = s.literal; !s.HasFiles() {
		return nil
	}
	if s.onDisk() {
		f.Dir = filepath.Dir(f.Name)
		if abs, err := filepath.Abs(f.Dir); err == nil {
			f.Dir = abs
		}
	}
	file, err := s.fsys.Open(f.Name)
	if err != nil {
		return err
	}
	defer func() { _ = file.Close() }()
	f.Data, err = io.ReadAll(io.LimitReader(file, int64(room)+1))
	return err
}

// ModuleName returns what to call one of s's files where s is a module's defaults,
// and so must be told from the service's own. taken reports a name that is in use.
func (s Source) ModuleName(file string, taken func(string) bool) string {
	if s.embedded() { // beside the Go file that embeds it
		file = path.Join(path.Dir(s.LoadedAt.File), file)
	}
	if taken(file) {
		file += " (from " + s.LoadedAt.String() + ")"
	}
	return file
}

package config

import (
	"errors"
	"io"
	"io/fs"
	"path"
	"reflect"
	"slices"
	"strings"

	"github.com/shallot/shallot/internal/fault"
	"github.com/shallot/shallot/internal/fields"
	"github.com/shallot/shallot/internal/startup/decl"
	"github.com/shallot/shallot/internal/startup/yamldoc"
)

// file is the text of one configuration file.
type file struct {
	name, dir string
	key       string // the top-level key that it holds, or "" for all of them
	data      []byte
}

// reader fetches a configuration's files. whole is false if one couldn't be read.
type reader interface {
	read(faults *fault.List) (files []file, whole bool)
	// fixed reports whether it is sure to read the same every time.
	fixed() bool
}

type literal struct{ file file }

func (literal) fixed() bool { return true }

func (l literal) read(faults *fault.List) ([]file, bool) {
	if len(l.file.data) > yamldoc.MaxBytes {
		faults.Addf(fault.Pos{File: l.file.name}, "%v", errTooLarge)
		return nil, false
	}
	return []file{l.file}, true
}

var errTooLarge = errors.New("the configuration exceeds the limit of 16 MiB")

// source is a file or directory, on disk or in an fs.FS.
type source struct {
	name    string
	open    func(string) (fs.File, error)
	stat    func(string) (fs.FileInfo, error)
	readDir func(string) ([]fs.DirEntry, error)
	join    func(...string) string
	dirOf   func(string) string

	embedded bool
}

func (s source) fixed() bool { return s.embedded }

func (s source) read(faults *fault.List) ([]file, bool) {
	fail := func(name string, err error) ([]file, bool) {
		if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
			err = errors.New("can't read the configuration: " + pathErr.Err.Error())
		}
		faults.Addf(fault.Pos{File: name}, "%v", err)
		return nil, false
	}
	files := []file{{name: s.name}}
	info, err := s.stat(s.name)
	if err == nil && info.IsDir() {
		files, err = s.list(faults)
	}
	if err != nil {
		return fail(s.name, err)
	}
	room := yamldoc.MaxBytes
	for i := range files {
		f := &files[i]
		if f.data, err = s.readFile(f.name, room); err != nil {
			return fail(f.name, err)
		}
		f.dir = s.dirOf(f.name)
		room -= len(f.data)
	}
	return files, true
}

func (s source) readFile(name string, room int) ([]byte, error) {
	f, err := s.open(name)
	if err != nil {
		return nil, err
	}
	defer func() { _ = f.Close() }()
	data, err := io.ReadAll(io.LimitReader(f, int64(room)+1))
	if len(data) > room {
		return nil, errTooLarge
	}
	return data, err
}

// list returns a directory's files. It passes over what can't be meant as
// configuration: hidden files, subdirectories, and other kinds of file.
func (s source) list(faults *fault.List) ([]file, error) {
	entries, err := s.readDir(s.name)
	var keys, names []string
	for _, f := range fields.Members(reflect.TypeFor[decl.File](), fields.YAML) {
		keys, names = append(keys, f.Key), append(names, f.Key+".yaml")
	}
	var files []file
	for _, entry := range entries {
		ext := path.Ext(entry.Name())
		key, name := strings.TrimSuffix(entry.Name(), ext), s.join(s.name, entry.Name())
		isYAML, isKey := strings.EqualFold(ext, ".yaml") || strings.EqualFold(ext, ".yml"), slices.Contains(keys, key)
		twin := slices.IndexFunc(files, func(f file) bool { return f.key == key })
		unread := fault.UnreadFile
		if strings.TrimSuffix(key, ".yaml") == "edition" {
			unread = fault.UnreadEdition
		}
		switch {
		case entry.IsDir() && (isKey || key == "autoload") && s.holdsYAML(name):
			faults.Warnf(unread, fault.Pos{File: name}, "the YAML files in this folder are not read: each key has one file, such as %s", s.join(s.name, "routes.yaml"))
		case entry.IsDir() || strings.HasPrefix(entry.Name(), ".") || strings.HasSuffix(ext, "~"):
		case isYAML && isKey && twin >= 0:
			faults.Addf(fault.Pos{File: name}, "%s holds the same key: keep one of the two", files[twin].name)
		case isYAML && isKey:
			files = append(files, file{name: name, key: key})
		case !isYAML && slices.Contains([]string{"settings", "workers", "edition"}, strings.TrimSuffix(key, ".yaml")):
			// A program may have had a file of its own by such a name before these keys came.
			if ext != ".go" && ext != ".md" {
				faults.Warnf(unread, fault.Pos{File: name}, "this file is not read: if it is configuration, make it %s.yaml", strings.TrimSuffix(key, ".yaml"))
			}
		case isYAML || isKey || ext == ".txt" && slices.Contains(names, key):
			faults.Addf(fault.Pos{File: name}, "unknown configuration file%s", fault.Suggest(entry.Name(), names))
		}
	}
	return files, err
}

func (s source) holdsYAML(dir string) bool {
	entries, _ := s.readDir(dir)
	return slices.ContainsFunc(entries, func(e fs.DirEntry) bool { return path.Ext(e.Name()) == ".yaml" || path.Ext(e.Name()) == ".yml" })
}

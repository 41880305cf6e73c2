package sources

import (
	"io/fs"
	"path"
	"slices"
	"strings"

	"github.com/shallot/shallot/internal/fault"
)

// list returns a directory's files. It passes over what can't be meant as
// configuration: hidden files, subdirectories, and other kinds of file.
func (s Source) list(keys []string, faults *fault.List) ([]File, error) {
	entries, err := fs.ReadDir(s.fsys, s.Name)
	var names []string
	for _, key := range keys {
		names = append(names, key+".yaml")
	}
	var files []File
	for _, entry := range entries {
		ext := path.Ext(entry.Name())
		key, name := strings.TrimSuffix(entry.Name(), ext), s.join(s.Name, entry.Name())
		isYAML, isKey := isYAML(entry.Name()), slices.Contains(keys, key)
		twin := slices.IndexFunc(files, func(f File) bool { return f.Key == key })
		unread := fault.UnreadFile
		if strings.TrimSuffix(key, ".yaml") == "edition" {
			unread = fault.NewerUnreadFile
		}
		switch {
		case entry.IsDir() && (isKey || key == "autoload") && s.holdsYAML(name):
			faults.Warnf(unread, fault.Pos{File: name}, "the YAML files in this folder are not read: each key has one file, such as %s", s.join(s.Name, "routes.yaml"))
		case entry.IsDir() || strings.HasPrefix(entry.Name(), ".") || strings.HasSuffix(ext, "~"):
		case isYAML && isKey && twin >= 0:
			faults.Addf(fault.Pos{File: name}, "%s holds the same key: keep one of the two", files[twin].Name)
		case isYAML && isKey:
			files = append(files, File{Name: name, Key: key})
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

func isYAML(name string) bool {
	return strings.EqualFold(path.Ext(name), ".yaml") || strings.EqualFold(path.Ext(name), ".yml")
}

func (s Source) holdsYAML(dir string) bool {
	entries, _ := fs.ReadDir(s.fsys, dir)
	return slices.ContainsFunc(entries, func(e fs.DirEntry) bool { return path.Ext(e.Name()) == ".yaml" || path.Ext(e.Name()) == ".yml" })
}

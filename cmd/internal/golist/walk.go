package golist

import (
	"io/fs"
	"iter"
	"path/filepath"
	"strings"
)

// Files yields the files below root, but for hidden ones and other people's. It is
// for what go list can't tell of, such as a package that the build leaves out whole.
func Files(root string) iter.Seq[string] {
	return func(yield func(string) bool) {
		// With the dot, a link to a folder is followed. A file that has just gone is no error.
		_ = filepath.WalkDir(root+string(filepath.Separator)+".", func(path string, entry fs.DirEntry, _ error) error {
			if entry == nil || entry.Name() == "." {
				return nil
			}
			name := entry.Name()
			hidden := strings.ContainsAny(name[:1], "._")
			switch {
			case entry.IsDir() && (hidden || name == "testdata" || name == "vendor" || name == "node_modules"):
				return fs.SkipDir
			case !entry.IsDir() && !hidden && !yield(path):
				return fs.SkipAll
			}
			return nil
		})
	}
}

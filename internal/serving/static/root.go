package static

import (
	"io/fs"
	"os"
	"runtime"
)

// rootFS is the files of an open directory.
type rootFS struct {
	fs.StatFS
	root   *os.Root
	dir    fs.FileInfo
	recent recentFiles
}

// OpenWithoutWaiting lets handler.File skip a second look at a file that Lookup
// has seen.
func (r *rootFS) OpenWithoutWaiting(name string) (fs.File, error) { return r.recent.open(r.root, name) }

func openRoot(dir string) (*rootFS, error) {
	root, err := os.OpenRoot(dir)
	if err != nil {
		return nil, err
	}
	info, err := root.Stat(".")
	if err != nil {
		_ = root.Close()
		return nil, err
	}
	return &rootFS{StatFS: root.FS().(fs.StatFS), root: root, dir: info}, nil
}

// with calls fn with the site's files, and keeps nothing open.
func (s *Site) with(fn func(fs.FS) error) error {
	if s.FS != nil {
		return fn(s.FS)
	}
	files, err := openRoot(s.Dir)
	if err != nil {
		return err
	}
	defer func() { _ = files.root.Close() }()
	return fn(files)
}

// withCurrent is with for requests. The directory stays open for as long as Dir
// leads to it, which a deployment may change. Other requests may be using the one
// that it replaces, so the garbage collector closes that.
func (s *Site) withCurrent(fn func(fs.FS) error) error {
	if s.FS != nil || runtime.GOOS == "windows" { // where an open directory can't be replaced
		return s.with(fn)
	}
	info, err := os.Stat(s.Dir)
	if err != nil {
		s.open.Store(nil)
		return err
	}
	files := s.open.Load()
	if files == nil || !os.SameFile(files.dir, info) {
		if files, err = openRoot(s.Dir); err != nil {
			return err
		}
		s.open.Store(files)
	}
	return fn(files)
}

// withLast is withCurrent straight after a look-up, which has checked the directory.
func (s *Site) withLast(fn func(fs.FS) error) error {
	if files := s.open.Load(); files != nil {
		return fn(files)
	}
	return s.with(fn)
}

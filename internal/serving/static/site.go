// Package static decides which file a path stands for, for mounts and for the
// static handler.
package static

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"net/http"
	"path"
	"runtime"
	"slices"
	"strings"
	"sync/atomic"

	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/internal/pattern"
	"github.com/shallot/shallot/internal/serving/exchange"
)

// Site is a directory or an fs.FS with the rules for serving it.
type Site struct {
	Dir      string
	FS       fs.FS
	Index    []string // empty means index.html
	Fallback string
	Listing  bool
	Dotfiles bool

	Precompressed bool

	open atomic.Pointer[rootFS]
}

// Kind is what a path stands for.
type Kind uint8

// The kinds. Only File wins over a route.
const (
	Nothing Kind = iota
	File
	Index
	Listing
	AddSlash // a directory, whose relative links need the slash
	Fallback
	Failed // there is no telling, as when no file descriptors are left
)

// Hit is the result of a look-up.
type Hit struct {
	Kind Kind
	Name string
	Err  error // why it has Failed
}

// Check reports what would keep the site from serving.
func (s *Site) Check() error {
	if (s.Dir == "") == (s.FS == nil) {
		return errors.New("give either dir or, from Go, an fs.FS")
	}
	for _, name := range s.Index {
		if !fs.ValidPath(name) || strings.Contains(name, "/") {
			return fmt.Errorf("index: %q is not a plain file name", name)
		}
	}
	return s.with(func(files fs.FS) error {
		if s.Fallback != "" && !isFile(files, s.fallback()) {
			return fmt.Errorf("fallback: there is no file %q in the directory", s.Fallback)
		}
		return nil
	})
}

func (s *Site) fallback() string { return path.Clean(strings.TrimPrefix(s.Fallback, "/")) }

func isFile(files fs.FS, name string) bool {
	info, err := fs.Stat(files, name)
	return err == nil && info.Mode().IsRegular()
}

// allows refuses hidden names, and every spelling that a file system might take
// for a name other than the one that patterns were matched against.
func (s *Site) allows(name string) bool {
	if !fs.ValidPath(name) || strings.ContainsAny(name, "\\\x00") {
		return false
	}
	for part := range strings.SplitSeq(name, "/") {
		if name != "." && part[0] == '.' && part != ".well-known" && !s.Dotfiles {
			return false
		}
		if runtime.GOOS == "windows" && name != "." && (strings.Contains(part, ":") || strings.TrimRight(part, ". ") != part) {
			return false
		}
	}
	return true
}

// Lookup returns what rest, the part of p below the site's root, stands for.
func (s *Site) Lookup(p pattern.Path, rest string) (hit Hit) {
	name := cmp.Or(strings.TrimSuffix(rest, "/"), ".")
	if p.Slash != "" || !s.allows(name) {
		return Hit{}
	}
	if s.Fallback != "" {
		hit = Hit{Kind: Fallback, Name: s.fallback()}
	}
	err := s.withCurrent(func(files fs.FS) error {
		info, err := fs.Stat(files, name)
		if err != nil {
			return err
		}
		switch {
		case !s.spelledAsStored(files, name):
		case info.Mode().IsRegular() && name == rest:
			hit = Hit{Kind: File, Name: name}
		case info.IsDir():
			dir, err := s.directory(files, name)
			if err != nil {
				return err
			}
			if dir.Kind != Nothing {
				if hit = dir; !strings.HasSuffix(p.Text, "/") {
					hit.Kind = AddSlash
				}
			}
		}
		return nil
	})
	if isFailure(err) {
		return Hit{Kind: Failed, Err: err}
	}
	return hit
}

// isFailure tells the server's own trouble from a name that leads to no file it may serve.
func isFailure(err error) bool {
	return err != nil && !exchange.IsAbsent(err) && !errors.Is(err, fs.ErrPermission)
}

// spelledAsStored keeps /ADMIN/x from reaching admin/x past a guard on /admin/*,
// on the systems whose file names usually ignore case.
func (s *Site) spelledAsStored(files fs.FS, name string) bool {
	if runtime.GOOS != "darwin" && runtime.GOOS != "windows" {
		return true
	}
	return storedAs(files, name)
}

func storedAs(files fs.FS, name string) bool {
	for ; name != "."; name = path.Dir(name) {
		entries, _ := fs.ReadDir(files, path.Dir(name))
		if !slices.ContainsFunc(entries, func(e fs.DirEntry) bool { return e.Name() == path.Base(name) }) {
			return false
		}
	}
	return true
}

// IndexFiles returns the names of the files that stand for a directory.
func (s *Site) IndexFiles() []string {
	if len(s.Index) == 0 {
		return []string{"index.html"}
	}
	return s.Index
}

func (s *Site) directory(files fs.FS, dir string) (Hit, error) {
	for _, name := range s.IndexFiles() {
		name = path.Join(dir, name)
		if info, err := fs.Stat(files, name); isFailure(err) {
			return Hit{}, err
		} else if err == nil && info.Mode().IsRegular() {
			return Hit{Kind: Index, Name: name}, nil
		}
	}
	if s.Listing {
		return Hit{Kind: Listing, Name: dir}, nil
	}
	return Hit{}, nil
}

// Serve answers req with what Lookup found.
func (s *Site) Serve(req *handler.Request, hit Hit) (res handler.Response, err error) {
	switch hit.Kind {
	case Nothing:
		return handler.Problem(http.StatusNotFound, ""), nil
	case Failed:
		return handler.Response{}, hit.Err
	case AddSlash:
		to := pattern.PathOf(req.HTTP().URL)
		to.Text += "/"
		return handler.Redirect(http.StatusPermanentRedirect, Location(to, req.HTTP())), nil
	case Fallback:
		if isPage(hit.Name) {
			if req.StageHeader("Vary", navigationHeaders); !mayNavigate(req.HTTP()) {
				return s.Serve(req, Hit{})
			}
		}
	}
	err = s.withLast(func(files fs.FS) error {
		switch {
		case hit.Kind == Listing:
			res, err = s.list(files, hit.Name)
		case s.Precompressed:
			res, err = precompressed(req, files, hit.Name)
		default:
			res, err = handler.File(req, files, hit.Name)
		}
		return err
	})
	return res, err
}

// Location returns where to redirect r: a clean path, which can't be taken for
// another origin, and r's query.
func Location(to pattern.Path, r *http.Request) string {
	if to.Text = pattern.Clean(to.Text); r.URL.RawQuery == "" {
		return to.Escaped()
	}
	return to.Escaped() + "?" + r.URL.RawQuery
}

// Files returns the names of up to limit files that the site serves.
func (s *Site) Files(limit int) (names []string) {
	_ = s.with(func(files fs.FS) error {
		return fs.WalkDir(files, ".", func(name string, entry fs.DirEntry, err error) error {
			switch {
			case len(names) == limit:
				return fs.SkipAll
			case err == nil && !entry.IsDir() && s.allows(name):
				names = append(names, name)
			case err == nil && entry.IsDir() && !s.allows(name):
				return fs.SkipDir
			}
			return nil
		})
	})
	return names
}

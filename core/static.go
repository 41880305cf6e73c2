package core

import (
	"io/fs"
	"slices"

	"github.com/shallot/shallot/internal/fault"
	"github.com/shallot/shallot/internal/startup/decl"
	"github.com/shallot/shallot/internal/startup/yamldoc"
)

// Files describes a static mount. Set either Dir or FS.
type Files struct {
	// Dir is a directory. Nothing outside it is served, through links either.
	Dir string
	// FS is served as it is. An os.DirFS follows links anywhere, so prefer Dir.
	FS fs.FS

	Index    []string // the files that stand for a directory; nil means index.html
	Fallback string   // served when neither a file nor a route matches
	Listing  bool     // list directories that have no index
	Dotfiles bool     // serve names that start with a dot; .well-known always is

	// Precompressed serves app.js.br, app.js.zst or app.js.gz in place of app.js
	// to the clients that take it.
	Precompressed bool
}

// Static mounts files under prefix, as a server's `static` key does. A file wins
// over a route, and a route over a directory's index. Hooks run for them, and
// middleware doesn't: to guard files with middleware, route to the static
// handler of package middleware.
func (r *Router) Static(prefix string, files Files) {
	m := decl.Mount{
		At: fault.Caller(0), Prefix: prefix, Dir: yamldoc.Path(files.Dir), FS: files.FS,
		Index: slices.Clone(files.Index), Fallback: files.Fallback, Listing: files.Listing, Dotfiles: files.Dotfiles,
		Precompressed: files.Precompressed,
	}
	r.app.declare(func(*decl.Program) { r.group.Static = append(r.group.Static, m) })
}

package middleware

import (
	"io/fs"
	"net/http"
	"strings"

	"github.com/shallot/shallot/config"
	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/internal/pattern"
	"github.com/shallot/shallot/internal/serving/chain"
	"github.com/shallot/shallot/internal/serving/router"
	"github.com/shallot/shallot/internal/serving/static"
)

// StaticOptions configures [Static]. Set either Dir or FS.
type StaticOptions struct {
	Dir      config.Path `yaml:"dir" doc:"The directory. Nothing outside it is served, through links either."`
	FS       fs.FS       `yaml:"-"`
	Index    []string    `yaml:"index" doc:"The files that stand for a directory. The default is index.html."`
	Fallback string      `yaml:"fallback" doc:"The file to serve when no other matches."`
	Listing  bool        `yaml:"listing" doc:"List directories that have no index."`
	Dotfiles bool        `yaml:"dotfiles" doc:"Serve names that start with a dot. .well-known is always served."`

	Precompressed bool `yaml:"precompressed" doc:"Serve the .br, .zst or .gz file beside a file to the clients that take it."`
}

// FillDefaults gives the unset options their defaults.
func (o *StaticOptions) FillDefaults() { o.Index = o.site().IndexFiles() }

func (o StaticOptions) site() *static.Site {
	return &static.Site{Dir: string(o.Dir), FS: o.FS, Index: o.Index, Fallback: o.Fallback, Listing: o.Listing, Dotfiles: o.Dotfiles, Precompressed: o.Precompressed}
}

// Validate checks that the files can be read.
func (o StaticOptions) Validate() error { return o.site().Check() }

// Static is the handler "static". It serves the file that the route's last
// parameter names, usually a catch-all, or the path if the route has none.
// Unlike a static mount, it is behind the route's middleware.
type Static struct{ site *static.Site }

// NewStatic returns a [Static].
func NewStatic(o StaticOptions) (*Static, error) {
	if err := o.Validate(); err != nil {
		return nil, err
	}
	return &Static{o.site()}, nil
}

// Handle implements [handler.Handler].
func (s *Static) Handle(req *handler.Request) (handler.Response, error) {
	if method := req.HTTP().Method; method != http.MethodGet && method != http.MethodHead {
		return handler.Problem(http.StatusMethodNotAllowed, "").WithHeader("Allow", "GET, HEAD"), nil
	}
	x := chain.ExchangeOf(req)
	path := router.DecisionOf(req).Address.Path
	if x.Route.Foreign {
		path = pattern.PathOf(req.HTTP().URL)
	}
	rest := strings.TrimPrefix(path.Text, "/")
	if n := len(x.Route.Names); n > 0 {
		rest = x.Param(n - 1)
	}
	return s.site.Serve(req, s.site.Lookup(path, rest))
}

package decl

import (
	"io/fs"
	"time"

	"github.com/shallot/shallot/internal/edition"
	"github.com/shallot/shallot/internal/fault"
	"github.com/shallot/shallot/internal/startup/yamldoc"
)

// File is a whole configuration.
type File struct {
	Edition      Edition                `yaml:"edition" doc:"The edition whose defaults and strictness the service is written for: 1, the default, or 2."`
	Servers      Ordered[*Server]       `yaml:"servers" doc:"The servers, by name. The default is one named http on 127.0.0.1:9501."`
	Dependencies Ordered[Ref]           `yaml:"dependencies" doc:"Names, and the references that they stand for."`
	Middlewares  Ordered[[]Middleware]  `yaml:"middlewares" doc:"Each server's global and pattern middleware."`
	Routes       Ordered[[]*Route]      `yaml:"routes" doc:"Each server's routes and groups."`
	Hooks        Ordered[[]Hook]        `yaml:"hooks" doc:"Each server's hooks."`
	Exceptions   Ordered[[]Ref]         `yaml:"exceptions" doc:"Each server's error handlers, in order."`
	Policies     Ordered[[]Policy]      `yaml:"policies" doc:"Layers that each server's routes must have."`
	Settings     Ordered[*yamldoc.Node] `yaml:"settings" doc:"The application's own values, in the sections that it declares."`
	Workers      []Worker               `yaml:"workers" doc:"Components that run beside the servers."`
	Deliberate   []Deliberate           `yaml:"deliberate" doc:"Warnings to drop because the case is meant, each by its code or some of its text."`
}

// Edition is the value of the key edition, or zero.
type Edition edition.Number

// DecodeNode implements yamldoc.Decodable.
func (e *Edition) DecodeNode(d *yamldoc.Decoder, n *yamldoc.Node) {
	before := d.Faults.Added()
	if d.Decode(n, (*int)(e)); d.Faults.Added() > before || n.HasUnknown() {
		return
	}
	if err := edition.Number(*e).Check(); err != nil {
		d.Faults.Addf(n.At, "%v", err)
	}
}

// Server is a listener and its settings.
type Server struct {
	At fault.Pos `yaml:"-"`
	// Node is nil for a server that nobody wrote.
	Node *yamldoc.Node `yaml:"-"`
	// Dir is what a Unix socket's path is relative to.
	Dir string `yaml:"-"`
	// These are set where an unset variable keeps a setting from being checked.
	UnknownAddr, UnknownTLS bool `yaml:"-"`

	Listener
	Core            *Ref           `yaml:"core" doc:"This server's CoreMiddleware."`
	ErrorFormat     *Ref           `yaml:"error_format" doc:"What writes this server's error bodies, in place of problem documents."`
	Static          []Mount        `yaml:"static" doc:"Directories to serve, outside middleware."`
	TrailingSlash   Text           `yaml:"trailing_slash" enum:"strict,redirect" doc:"strict (the default) or redirect."`
	MaxBody         yamldoc.Size   `yaml:"max_body" doc:"The largest request body. The default is 10MiB."`
	Timing          Text           `yaml:"timing" enum:"off,header,spans" doc:"Measure each layer: off (the default), header or spans."`
	StallTimeout    *time.Duration `yaml:"stall_timeout" doc:"Time for which a client may send nothing of its body, or take nothing of its response. The default is 60s in edition 2, and before that no limit."`
	ShutdownDelay   time.Duration  `yaml:"shutdown_delay" doc:"How long to go on accepting requests once shutdown starts. The default is 0s."`
	ShutdownTimeout time.Duration  `yaml:"shutdown_timeout" doc:"How long to wait for requests at shutdown. The default is 30s."`
	TLS             *TLS           `yaml:"tls" doc:"Serve HTTPS."`
	OpenAPI         API            `yaml:"openapi" doc:"The head of this server's OpenAPI document."`
}

// Listener has the settings that only a restart can change.
type Listener struct {
	Addr              string        `yaml:"addr" doc:"host:port, or unix:PATH for a Unix socket."`
	ReusePort         bool          `yaml:"reuse_port" doc:"Let another process listen on the same address, so that it can take over."`
	HTTP2             bool          `yaml:"http2" doc:"Offer HTTP/2 over TLS. The default is true."`
	H2C               bool          `yaml:"h2c" doc:"Accept HTTP/2 without TLS, by prior knowledge."`
	MaxHeader         yamldoc.Size  `yaml:"max_header" doc:"The largest request head. The default is 64KiB."`
	ReadHeaderTimeout time.Duration `yaml:"read_header_timeout" doc:"Time to read a request's headers. The default is 10s."`
	ReadTimeout       time.Duration `yaml:"read_timeout" doc:"Time to read a whole request. The default is no limit."`
	WriteTimeout      time.Duration `yaml:"write_timeout" doc:"Time to answer, or for each write of a stream. The default is no limit."`
	IdleTimeout       time.Duration `yaml:"idle_timeout" doc:"Time to keep an idle connection. The default is 120s."`
}

// TLS names a server's certificate.
type TLS struct {
	Cert     yamldoc.Path `yaml:"cert" doc:"The PEM certificate chain."`
	Key      yamldoc.Path `yaml:"key" doc:"The PEM private key."`
	ClientCA yamldoc.Path `yaml:"client_ca" doc:"Require client certificates signed by these PEM certificates." emptied:"clients need no certificate"`
}

// DefaultServer returns a server with every default but an address.
func DefaultServer() *Server {
	return &Server{
		Listener: Listener{
			HTTP2:             true,
			MaxHeader:         64 << 10,
			ReadHeaderTimeout: 10 * time.Second,
			IdleTimeout:       120 * time.Second,
		},
		MaxBody:         10 << 20,
		ShutdownTimeout: 30 * time.Second,
	}
}

// DecodeNode implements yamldoc.Decodable.
func (s *Server) DecodeNode(d *yamldoc.Decoder, n *yamldoc.Node) {
	*s = *DefaultServer()
	s.At, s.Node = n.At, n
	d.Struct(n, s)
	RequireValues(d, n, "tls")
	if key := n.Get("h2c"); s.H2C && n.Get("tls") != nil {
		d.Faults.Warnf(fault.IdleOption, key.At, "h2c has no effect on a server with tls, which offers HTTP/2 by itself: remove one of the two")
	}
	if key := n.Get("http2"); key != nil && key.Text != "" && !key.HasUnknown() && s.HTTP2 && !s.H2C && n.Get("tls") == nil {
		d.Faults.Warnf(fault.IdleOption, key.At, "http2 has no effect on a server without tls: for HTTP/2 in the clear, write h2c: true")
	}
	s.UnknownAddr, s.UnknownTLS = n.Get("addr").HasUnknown(), n.Get("tls").HasUnknown()
	if addr := n.Get("addr"); addr != nil {
		if s.At, s.Dir = addr.At, addr.Dir; addr.Kind != yamldoc.Scalar && addr.Kind != yamldoc.Null {
			s.Addr = "127.0.0.1:0" // already reported; don't report it as missing too
		}
	}
}

// Mount is a directory that a server serves outside its middleware.
type Mount struct {
	At fault.Pos `yaml:"-"`
	FS fs.FS     `yaml:"-"`

	Prefix   string       `yaml:"prefix" doc:"The path under which the files appear. The default is /."`
	Dir      yamldoc.Path `yaml:"dir" doc:"The directory, relative to this file."`
	Index    []string     `yaml:"index" doc:"The files that stand for a directory. The default is index.html."`
	Fallback string       `yaml:"fallback" doc:"The file to serve when neither a file nor a route matches."`
	Listing  bool         `yaml:"listing" doc:"List directories that have no index."`
	Dotfiles bool         `yaml:"dotfiles" doc:"Serve names that start with a dot. .well-known is always served."`

	Precompressed bool `yaml:"precompressed" doc:"Serve the .br, .zst or .gz file beside a file to the clients that take it."`
}

// DecodeNode implements yamldoc.Decodable.
func (m *Mount) DecodeNode(d *yamldoc.Decoder, n *yamldoc.Node) {
	m.At = n.At
	d.Struct(n, m)
	m.standIn(n)
}

// Policy names layers that every route under a pattern, or with some metadata, must have.
type Policy struct {
	At fault.Pos `yaml:"-"`

	Match   Text   `yaml:"match" doc:"The pattern of the paths to guard."`
	Meta    Text   `yaml:"meta" doc:"Guard only the routes that set this metadata. With it, match may be left out."`
	Methods []Text `yaml:"methods" doc:"The methods to guard. The default is all. HEAD goes with GET." split:"comma"`
	Require []Text `yaml:"require" doc:"The layers that must run on those paths."`
	Except  []Text `yaml:"except" doc:"Patterns of routes that are exempt, as they are declared. POST /login exempts one method."`
}

// DecodeNode implements yamldoc.Decodable.
func (p *Policy) DecodeNode(d *yamldoc.Decoder, n *yamldoc.Node) {
	p.At = n.At
	before := d.Faults.Added()
	if d.Struct(n, p); d.Faults.Added() == before && (!p.Match.Given() && !p.Meta.Given() || len(p.Require) == 0) {
		needs := "match"
		if p.Meta.Given() {
			needs = "meta"
		}
		d.Faults.Addf(n.At, "a policy needs %s and require", needs)
	}
	if RequireValues(d, n, "methods", "meta"); p.Meta.Given() {
		RequireValues(d, n, "match")
	}
}

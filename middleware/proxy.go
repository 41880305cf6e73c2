package middleware

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"strings"
	"time"

	"github.com/shallot/shallot/config"
	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/handler/apidoc"
	"github.com/shallot/shallot/internal/edition"
	"github.com/shallot/shallot/middleware/internal/proxy"
	"github.com/shallot/shallot/pipeline"
)

// ProxyOptions configures [Proxy].
type ProxyOptions struct {
	To           string        `yaml:"to" doc:"The upstream: an http://, https:// or h2c:// URL, whose path and query go before the request's, or unix:PATH." socket:"relative"`
	Timeout      time.Duration `yaml:"timeout" doc:"How long to wait for a connection, for the upstream to take more of an upload, and for the response's headers, 30s by default."`
	StripPrefix  string        `yaml:"strip_prefix" doc:"Leading segments to take off the request's path, such as /api."`
	PreserveHost bool          `yaml:"preserve_host" doc:"Whether to send the client's Host header instead of the upstream's name."`
	IdleTimeout  time.Duration `yaml:"idle_timeout" doc:"How long to keep an unused connection, 4s by default. Keep it below the upstream's own limit."`
	MapPaths     bool          `yaml:"map_paths" doc:"Whether to move the paths of the upstream's redirects and cookies under strip_prefix."`
	TLS          ProxyTLS      `yaml:"tls" doc:"A private CA or a client certificate for an https:// upstream."`
	ReadTimeout  time.Duration `yaml:"read_timeout" doc:"How long the upstream may be silent within its response's body. The default is 60s in edition 2, and before that no limit. Event streams, upgrades and RPC streams have none unless it is given."`
	Via          string        `yaml:"via" doc:"A name for this proxy in the Via header of each request, or true for shallot. There is none by default."`

	edition edition.Number
}

// FillDefaults gives the unset options their defaults. ReadTimeout stays unset,
// since its default spares the streams that may be quiet.
func (o *ProxyOptions) FillDefaults() {
	o.Timeout = cmp.Or(o.Timeout, 30*time.Second)
	// Node, Apache and uvicorn hang up after 5 s, and a POST that meets that can't be sent again.
	o.IdleTimeout = cmp.Or(o.IdleTimeout, 4*time.Second)
}

// ProxyTLS says how [Proxy] and an https:// upstream know each other.
type ProxyTLS struct {
	CA         config.Path `yaml:"ca" doc:"PEM certificates to trust, in place of the system's." emptied:"the system's certificates are trusted"`
	Cert       config.Path `yaml:"cert" doc:"The PEM certificate chain to show the upstream."`
	Key        config.Path `yaml:"key" doc:"The PEM private key of cert."`
	ServerName string      `yaml:"server_name" doc:"The name that the upstream's certificate must have, the URL's host by default."`
}

// SetEdition gives the options the defaults of an edition. The container calls it.
func (o *ProxyOptions) SetEdition(n int) { o.edition = edition.Number(n) }

func (o ProxyOptions) config() proxy.Config {
	o.FillDefaults()
	switch strings.ToLower(o.Via) {
	case "true", "on", "yes":
		o.Via = "shallot"
	case "false", "off", "no":
		o.Via = ""
	}
	return proxy.Config{
		To: o.To, StripPrefix: o.StripPrefix, Via: o.Via, PreserveHost: o.PreserveHost, MapPaths: o.MapPaths, TLS: proxy.TLS(o.TLS),
		Timeout: o.Timeout, IdleTimeout: o.IdleTimeout, ReadTimeout: o.ReadTimeout, UsualReadTimeout: o.edition.Defaults().ProxyReadTimeout,
	}
}

// Validate reports what is wrong with the options.
func (o ProxyOptions) Validate() error {
	_, err := proxy.New(o.config(), slog.Default())
	errs := []error{err, notNegative("timeout", o.Timeout), notNegative("idle_timeout", o.IdleTimeout), notNegative("read_timeout", o.ReadTimeout)}
	if o.Via != "" && checkNames("", strings.ReplaceAll(o.Via, ":", "")) != nil {
		errs = append(errs, fmt.Errorf("via: want one word or a host's name, not %q", o.Via))
	}
	if o.StripPrefix != "" && o.StripPrefix[0] != '/' {
		errs = append(errs, errors.New("strip_prefix: want a path that starts with a slash"))
	} else if strings.ContainsAny(o.StripPrefix, "*{") || strings.Contains(o.StripPrefix, "/:") {
		errs = append(errs, errors.New("strip_prefix: want a plain path such as /api, not a pattern"))
	}
	return errors.Join(errs...)
}

// StrippedPrefix returns StripPrefix, for the check that it starts some path.
func (o ProxyOptions) StrippedPrefix() (option, prefix string) { return "strip_prefix", o.StripPrefix }

// Proxy is the handler `proxy`, which passes requests to one upstream, streams,
// WebSockets and gRPC included. An upstream that fails gives a 502 error, and
// one that is too slow a 504.
type Proxy struct{ engine *proxy.Proxy }

// NewProxy returns a [Proxy]. A nil log stands for [slog.Default].
func NewProxy(o ProxyOptions, log *slog.Logger) (*Proxy, error) {
	if err := o.Validate(); err != nil {
		return nil, err
	}
	engine, err := proxy.New(o.config(), correlated(log))
	if err != nil {
		return nil, err
	}
	return &Proxy{engine}, nil
}

// Contract says that it needs nothing, and hides nothing.
func (*Proxy) Contract() pipeline.Contract { return pipeline.Contract{Complete: true} }

// Handle returns the upstream's response.
func (p *Proxy) Handle(req *handler.Request) (handler.Response, error) { return p.engine.Handle(req) }

// ExpectsRPC reports whether the upstream is of a sort that gRPC servers are, so
// that an App lets calls to it stream past max_body.
func (p *Proxy) ExpectsRPC() bool { return p.engine.SpeaksH2C() }

// Close closes the idle connections to the upstream.
func (p *Proxy) Close() error {
	p.engine.CloseIdle()
	return nil
}

// Describe adds the ways in which the upstream may fail to answer.
func (*Proxy) Describe(op *apidoc.Operation) {
	op.Raw = true
	for _, status := range []int{http.StatusBadGateway, http.StatusGatewayTimeout} {
		op.Refuse(status, "The upstream gave no answer.")
		op.Responses = append(op.Responses, apidoc.Response{Status: status, Content: apidoc.Content{MediaType: "*/*"}}) // or it sent this status itself
	}
}

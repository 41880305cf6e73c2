package middleware

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log"
	"log/slog"
	"net/http"
	"strings"
	"time"

	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/internal/edition"
	"github.com/shallot/shallot/pipeline"
)

// ProxyOptions configures [Proxy].
type ProxyOptions struct {
	To           string        `yaml:"to" doc:"The upstream: an http://, https:// or h2c:// URL, whose path and query go before the request's, or unix:PATH." socket:"relative"`
	Timeout      time.Duration `yaml:"timeout" doc:"How long to wait for a connection, for the upstream to take more of an upload, and for the response's headers, 30s by default." unset:"30s"`
	StripPrefix  string        `yaml:"strip_prefix" doc:"Leading segments to take off the request's path, such as /api."`
	PreserveHost bool          `yaml:"preserve_host" doc:"Whether to send the client's Host header instead of the upstream's name."`
	IdleTimeout  time.Duration `yaml:"idle_timeout" doc:"How long to keep an unused connection, 4s by default. Keep it below the upstream's own limit." unset:"4s"`
	MapPaths     bool          `yaml:"map_paths" doc:"Whether to move the paths of the upstream's redirects and cookies under strip_prefix."`
	TLS          ProxyTLS      `yaml:"tls" doc:"A private CA or a client certificate for an https:// upstream."`
	ReadTimeout  time.Duration `yaml:"read_timeout" doc:"How long the upstream may be silent within its response's body. The default is 60s in edition 2, and before that no limit. Event streams, upgrades and RPC streams have none unless it is given."`
	Via          string        `yaml:"via" doc:"A name for this proxy in the Via header of each request, or true for shallot. There is none by default."`

	edition edition.Number
}

// SetEdition gives the options the defaults of an edition. The container calls it.
func (o *ProxyOptions) SetEdition(n int) { o.edition = edition.Number(n) }

// Validate reports what is wrong with the options.
func (o ProxyOptions) Validate() error {
	_, err := newUpstream(o, slog.Default())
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

// Proxy is the handler `proxy`, which passes requests to one upstream, streams,
// WebSockets and gRPC included. An upstream that fails gives a 502 error, and
// one that is too slow a 504.
type Proxy struct {
	upstream     *upstream
	strip        []string
	preserveHost bool
	mapPaths     bool
	via          string
	log          *log.Logger

	readTimeout, usualReadTimeout time.Duration // as given, and by the edition
}

// NewProxy returns a [Proxy]. A nil log stands for [slog.Default].
func NewProxy(o ProxyOptions, log *slog.Logger) (*Proxy, error) {
	if err := o.Validate(); err != nil {
		return nil, err
	}
	log = cmp.Or(log, slog.Default())
	upstream, err := newUpstream(o, log)
	if err != nil {
		return nil, err
	}
	switch strings.ToLower(o.Via) {
	case "true", "on", "yes":
		o.Via = "shallot"
	case "false", "off", "no":
		o.Via = ""
	}
	return &Proxy{
		via:              o.Via,
		readTimeout:      o.ReadTimeout,
		usualReadTimeout: o.edition.Defaults().ProxyReadTimeout,
		upstream:         upstream,
		strip:            strings.FieldsFunc(o.StripPrefix, func(r rune) bool { return r == '/' }),
		preserveHost:     o.PreserveHost,
		mapPaths:         o.MapPaths,
		log:              slog.NewLogLogger(log.Handler(), slog.LevelWarn),
	}, nil
}

// Handle returns the upstream's response.
func (p *Proxy) Handle(req *handler.Request) (handler.Response, error) {
	const allowed = "GET, HEAD, POST, PUT, PATCH, DELETE, OPTIONS"
	h := req.HTTP()
	switch hops, limited := hopsLeft(h); {
	case h.Method == http.MethodConnect:
		return refuse(req, http.StatusMethodNotAllowed, "the proxy opens no tunnels", "Allow", allowed)
	case limited && hops == 0 && h.Method == http.MethodOptions:
		return handler.Empty(http.StatusOK).WithHeader("Allow", allowed), nil
	case limited && hops == 0: // an answer to TRACE would show what layers have set
		return refuse(req, http.StatusMethodNotAllowed, "the proxy doesn't answer TRACE itself", "Allow", allowed)
	case climbs(h.URL.Path):
		return handler.Response{}, handler.NewError(http.StatusBadRequest, "the path has a dot segment")
	case !printable(h.Header["Upgrade"]):
		return handler.Response{}, handler.NewError(http.StatusBadRequest, "the Upgrade header names no protocol")
	}
	exchangeOf(req).SuspendWriteTimeout()
	t := &trip{proxy: p, req: req}
	res, err := pipeline.FromHandler(t).Handle(req)
	t.answered.Store(true)
	if failure := t.failure.Load(); failure != nil {
		res, err = handler.Response{}, t.blame(*failure)
	}
	if h.ProtoMajor == 1 && res.Kind() != handler.Upgraded && t.upload != nil && !t.upload.whole.Load() {
		// To keep the connection, net/http would first wait for the rest of the
		// body and discard it. Nor is there any telling that the upstream will take it all.
		req.StageHeader("Connection", "close")
	}
	return res, err
}

// ExpectsRPC reports whether the upstream is of a sort that gRPC servers are, so
// that an App lets calls to it stream past max_body.
func (p *Proxy) ExpectsRPC() bool { return p.upstream.grpc.Protocols.UnencryptedHTTP2() }

// Close closes the idle connections to the upstream.
func (p *Proxy) Close() error {
	p.upstream.closeIdle()
	return nil
}

// climbs reports whether an upstream might resolve the decoded path to one that
// another route guards. Some split at %2F or a backslash, or ignore ";params".
func climbs(path string) bool {
	for segment := range strings.FieldsFuncSeq(path, func(r rune) bool { return r == '/' || r == '\\' }) {
		if name, _, _ := strings.Cut(segment, ";"); name == ".." {
			return true
		}
	}
	return false
}

func printable(lines []string) bool {
	return !strings.ContainsFunc(strings.Join(lines, ""), func(r rune) bool { return r < ' ' || r > '~' })
}

// blame tells the client's failures from the upstream's, which the transport
// reports alike.
func (t *trip) blame(err error) error {
	left := t.req.Context().Err()
	unread := t.upload.failure(t.req.Original().Context())
	_, tooLarge := errors.AsType[*http.MaxBytesError](unread)
	if tooLarge || isTimeout(unread) || unread != nil && left == nil {
		return handler.BodyError(unread)
	}
	switch err = cmp.Or(left, err); {
	case errors.Is(err, context.Canceled):
		return err
	case isTimeout(err):
		return &handler.Error{Status: http.StatusGatewayTimeout, Message: "the upstream server took too long", Err: err}
	}
	return &handler.Error{Status: http.StatusBadGateway, Message: "the upstream server failed", Err: err}
}

// Package proxy passes requests to one upstream, for the handler `proxy`.
package proxy

import (
	"log/slog"
	"net/http"
	"strings"
	"time"

	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/pipeline"
)

// Config is middleware.ProxyOptions with its defaults filled in.
type Config struct {
	To, StripPrefix, Via   string
	PreserveHost, MapPaths bool
	TLS                    TLS
	Timeout, IdleTimeout   time.Duration

	ReadTimeout, UsualReadTimeout time.Duration // as given, and by the edition
}

// Proxy is a [handler.Handler].
type Proxy struct {
	Config
	upstream *upstream
	strip    []string
	log      *slog.Logger
}

// New returns a [Proxy]. It reads the files of c.TLS, and opens no connection.
func New(c Config, log *slog.Logger) (*Proxy, error) {
	upstream, err := newUpstream(c, log)
	if err != nil {
		return nil, err
	}
	strip := strings.FieldsFunc(c.StripPrefix, func(r rune) bool { return r == '/' })
	return &Proxy{c, upstream, strip, log}, nil
}

const allowed = "GET, HEAD, POST, PUT, PATCH, DELETE, OPTIONS"

// Handle returns the upstream's response.
func (p *Proxy) Handle(req *handler.Request) (handler.Response, error) {
	h := req.HTTP()
	switch hops, limited := hopsLeft(h); {
	case h.Method == http.MethodConnect:
		return notAllowed(req, "the proxy opens no tunnels")
	case limited && hops == 0 && h.Method == http.MethodOptions:
		return handler.Empty(http.StatusOK).WithHeader("Allow", allowed), nil
	case limited && hops == 0: // an answer to TRACE would show what layers have set
		return notAllowed(req, "the proxy doesn't answer TRACE itself")
	case climbs(h.URL.Path):
		return handler.Response{}, handler.NewError(http.StatusBadRequest, "the path has a dot segment")
	case !printable(h.Header["Upgrade"]):
		return handler.Response{}, handler.NewError(http.StatusBadRequest, "the Upgrade header names no protocol")
	}
	suspendWriteTimeout(req)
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

func notAllowed(req *handler.Request, message string) (handler.Response, error) {
	req.StageHeader("Allow", allowed)
	return handler.Response{}, handler.NewError(http.StatusMethodNotAllowed, message)
}

// SpeaksH2C reports whether gRPC calls go to the upstream as HTTP/2 without TLS.
func (p *Proxy) SpeaksH2C() bool { return p.upstream.grpc.Protocols.UnencryptedHTTP2() }

// CloseIdle closes the connections that aren't in use.
func (p *Proxy) CloseIdle() {
	for _, transport := range []*http.Transport{p.upstream.usual, p.upstream.upgrades, p.upstream.grpc} {
		transport.CloseIdleConnections()
	}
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

package middleware

import (
	"cmp"
	"context"
	"errors"
	"io"
	"log/slog"
	"net"
	"net/http"
	"net/http/httputil"
	"net/url"
	"strings"
	"sync/atomic"
	"time"

	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/pipeline"
)

// ProxyOptions configures [Proxy].
type ProxyOptions struct {
	To           string        `yaml:"to" doc:"The upstream's URL, whose path and query go before the request's."`
	Timeout      time.Duration `yaml:"timeout" doc:"How long to wait for a connection, and then for the response's headers, 30s by default."`
	StripPrefix  string        `yaml:"strip_prefix" doc:"Leading segments to take off the request's path, such as /api."`
	PreserveHost bool          `yaml:"preserve_host" doc:"Whether to send the client's Host header instead of the upstream's name."`
}

// Validate reports what is wrong with the options.
func (o ProxyOptions) Validate() error {
	to, err := parseHTTPURL("to", o.To)
	errs := []error{err, notNegative("timeout", o.Timeout)}
	if err == nil && to.User != nil {
		errs = append(errs, errors.New("to: a user and password in the URL would not be sent; set Authorization with the headers middleware"))
	}
	if o.StripPrefix != "" && o.StripPrefix[0] != '/' {
		errs = append(errs, errors.New("strip_prefix: want a path that starts with a slash"))
	} else if strings.ContainsAny(o.StripPrefix, "*{") || strings.Contains(o.StripPrefix, "/:") {
		errs = append(errs, errors.New("strip_prefix: want a plain path such as /api, not a pattern"))
	}
	return errors.Join(errs...)
}

// Proxy is the handler `proxy`, which passes requests to one upstream, streams
// and WebSockets included. An upstream that fails gives a 502 error, and one
// that is too slow a 504.
type Proxy struct {
	to           *url.URL
	strip        []string
	preserveHost bool
	transport    *http.Transport
	forward      handler.Handler
}

// attempt carries a failure out of ReverseProxy, which would rather write it.
type attempt struct {
	err      atomic.Pointer[error]
	answered atomic.Bool // Handle has returned, so it is too late for a 502
	upload   upload
}

// upload is a request's body that keeps its first failure, which the transport
// reports just as it does the upstream's.
type upload struct {
	io.ReadCloser
	err atomic.Pointer[error]
}

func (u *upload) Read(p []byte) (int, error) {
	n, err := u.ReadCloser.Read(p)
	if err != nil && !errors.Is(err, io.EOF) && !errors.Is(err, http.ErrBodyReadAfterClose) {
		u.err.CompareAndSwap(nil, new(err))
	}
	return n, err
}

type attemptKey struct{}

func attemptOf(r *http.Request) *attempt { return r.Context().Value(attemptKey{}).(*attempt) }

// NewProxy returns a [Proxy]. A nil log stands for [slog.Default].
func NewProxy(o ProxyOptions, log *slog.Logger) (*Proxy, error) {
	if err := o.Validate(); err != nil {
		return nil, err
	}
	timeout := cmp.Or(o.Timeout, 30*time.Second)
	p := &Proxy{
		strip:        strings.FieldsFunc(o.StripPrefix, func(r rune) bool { return r == '/' }),
		preserveHost: o.PreserveHost,
		transport: &http.Transport{
			DialContext:           (&net.Dialer{Timeout: timeout}).DialContext,
			TLSHandshakeTimeout:   timeout,
			ResponseHeaderTimeout: timeout,
			ExpectContinueTimeout: time.Second,
			IdleConnTimeout:       90 * time.Second,
			MaxIdleConnsPerHost:   256,
			ForceAttemptHTTP2:     true,
			DisableCompression:    true, // the coding is for the client to choose
		},
	}
	p.to, _ = url.Parse(o.To)
	reverse := &httputil.ReverseProxy{
		Rewrite:      p.rewrite,
		Transport:    p.transport,
		ErrorLog:     slog.NewLogLogger(cmp.Or(log, slog.Default()).Handler(), slog.LevelWarn),
		ErrorHandler: func(_ http.ResponseWriter, r *http.Request, err error) { attemptOf(r).err.Store(&err) },
	}
	p.forward = pipeline.FromHandler(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		defer catchBrokenBody(attemptOf(r))
		w.Header()["Content-Type"] = nil // if the upstream names none, none is guessed
		reverse.ServeHTTP(w, r)
	}))
	return p, nil
}

// catchBrokenBody turns an abort into a failure while nothing has been sent.
func catchBrokenBody(a *attempt) {
	v := recover()
	if err, ok := v.(error); ok && errors.Is(err, http.ErrAbortHandler) && !a.answered.Load() {
		a.err.Store(new(errors.New("the upstream's body was cut short")))
	} else if v != nil {
		panic(v)
	}
}

// Handle returns the upstream's response.
func (p *Proxy) Handle(req *handler.Request) (handler.Response, error) {
	if climbs(req.HTTP().URL.Path) {
		return handler.Response{}, handler.NewError(http.StatusBadRequest, "the path has a dot segment")
	}
	if strings.ContainsFunc(req.HTTP().Header.Get("Upgrade"), func(r rune) bool { return r < ' ' || r > '~' }) {
		return handler.Response{}, handler.NewError(http.StatusBadRequest, "the Upgrade header names no protocol")
	}
	a := new(attempt)
	res, err := p.forward.Handle(req.WithContext(context.WithValue(req.Context(), attemptKey{}, a)))
	a.answered.Store(true)
	failure := a.err.Load()
	if failure == nil {
		return res, err
	}
	if unread := a.upload.err.Load(); unread != nil {
		return handler.Response{}, uploadError(req.Context(), *unread)
	}
	return handler.Response{}, gatewayError(cmp.Or(req.Context().Err(), *failure))
}

func uploadError(ctx context.Context, err error) error {
	_, tooLarge := errors.AsType[*http.MaxBytesError](err)
	switch {
	case tooLarge:
		return err
	case isTimeout(err):
		return &handler.Error{Status: http.StatusRequestTimeout, Message: "the request body took too long", Err: err}
	case ctx.Err() != nil:
		return gatewayError(ctx.Err())
	}
	return &handler.Error{Status: http.StatusBadRequest, Message: "the request body can't be read", Err: err}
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

func gatewayError(err error) error {
	_, tooLarge := errors.AsType[*http.MaxBytesError](err)
	switch {
	case tooLarge, errors.Is(err, context.Canceled):
		return err // the client's doing, not the upstream's
	case isTimeout(err):
		return &handler.Error{Status: http.StatusGatewayTimeout, Message: "the upstream server took too long", Err: err}
	}
	return &handler.Error{Status: http.StatusBadGateway, Message: "the upstream server failed", Err: err}
}

func (p *Proxy) rewrite(r *httputil.ProxyRequest) {
	out := r.Out.URL
	out.RawPath = p.stripped(escapedPath(r.In.URL))
	out.Path, _ = url.PathUnescape(out.RawPath)
	out.RawQuery = r.In.URL.RawQuery // ReverseProxy has dropped what net/url can't parse
	r.SetURL(p.to)
	if p.preserveHost {
		r.Out.Host = r.In.Host
	}
	if r.Out.Body != nil {
		watched := &attemptOf(r.In).upload
		watched.ReadCloser, r.Out.Body = r.Out.Body, watched
	}
	setForwarded(r)
}

// stripped returns an escaped path without the prefix, if it starts with it.
func (p *Proxy) stripped(path string) string {
	segments := strings.SplitN(strings.TrimPrefix(path, "/"), "/", len(p.strip)+1)
	if len(p.strip) == 0 || len(segments) < len(p.strip) {
		return path
	}
	for i, want := range p.strip {
		if segment, _ := url.PathUnescape(segments[i]); segment != want {
			return path
		}
	}
	return "/" + strings.Join(segments[len(p.strip):], "")
}

// Close closes the idle connections to the upstream.
func (p *Proxy) Close() error {
	p.transport.CloseIdleConnections()
	return nil
}

package proxy

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"net/url"
	"os"
	"strings"
	"sync/atomic"
	"time"

	"github.com/shallot/shallot/config"
	"github.com/shallot/shallot/middleware/internal/address"
)

// TLS is middleware.ProxyTLS.
type TLS struct {
	CA, Cert, Key config.Path
	ServerName    string
}

// upstream is the [http.RoundTripper] of a [Proxy].
type upstream struct {
	url      *url.URL // http or https, whatever carries it
	usual    *http.Transport
	upgrades *http.Transport // HTTP/2 has none
	grpc     *http.Transport
}

func newUpstream(o Config, log *slog.Logger) (*upstream, error) {
	to, err := parseTarget(o.To)
	if err != nil {
		return nil, err
	}
	if o.TLS != (TLS{}) && to.url.Scheme != "https" {
		return nil, errors.New("tls: only an https:// upstream uses it")
	}
	secure, err := o.TLS.config(log)
	if err != nil {
		return nil, err
	}
	u := &upstream{url: to.url}
	dialer := &net.Dialer{Timeout: o.Timeout}
	dial := dialer.DialContext
	if to.socket != "" {
		dial = func(ctx context.Context, _, _ string) (net.Conn, error) {
			return dialer.DialContext(ctx, "unix", to.socket)
		}
	}
	transport := func(protocols http.Protocols) *http.Transport {
		return &http.Transport{
			Protocols:             &protocols,
			DialContext:           dial,
			TLSClientConfig:       secure.Clone(),
			TLSHandshakeTimeout:   o.Timeout,
			ResponseHeaderTimeout: o.Timeout,
			ExpectContinueTimeout: time.Second,
			IdleConnTimeout:       o.IdleTimeout,
			MaxIdleConnsPerHost:   256,
			DisableCompression:    true, // the coding is for the client to choose
		}
	}
	var http1, either, h2c http.Protocols
	http1.SetHTTP1(true)
	either.SetHTTP1(true)
	either.SetHTTP2(true)
	h2c.SetUnencryptedHTTP2(true)

	u.upgrades = transport(http1)
	if to.h2c {
		u.usual = transport(h2c)
	} else {
		u.usual = transport(either)
	}
	if u.grpc = u.usual; to.socket != "" && !to.h2c {
		u.grpc = transport(h2c)
	}
	return u, nil
}

func (u *upstream) RoundTrip(r *http.Request) (*http.Response, error) {
	switch {
	case r.Header["Upgrade"] != nil:
		return u.upgrades.RoundTrip(r)
	case u.grpc != u.usual && isGRPC(r.Header.Get("Content-Type")):
		return u.grpc.RoundTrip(r)
	}
	return u.usual.RoundTrip(r)
}

func isGRPC(contentType string) bool {
	return contentType == "application/grpc" || strings.HasPrefix(contentType, "application/grpc+")
}

// target is the option `to`.
type target struct {
	url    *url.URL
	socket string
	h2c    bool
}

// parseTarget doesn't quote text in its errors, since a URL may hold a password.
func parseTarget(text string) (to target, err error) {
	scheme, rest, _ := strings.Cut(text, ":")
	switch scheme = strings.ToLower(scheme); scheme {
	case "unix", "unix+h2c":
		to = target{&url.URL{Scheme: "http", Host: "localhost"}, strings.TrimPrefix(rest, "//"), scheme != "unix"}
		if to.socket == "" {
			return to, errors.New("to: want a socket's path, as in unix:/run/app.sock")
		}
		return to, nil
	case "h2c":
		text, to.h2c = "http:"+rest, true
	case "http", "https":
	default:
		return to, errors.New("to: want a URL that starts with http://, https:// or h2c://, or unix:PATH")
	}
	if to.url, err = address.ParseURL("to", text); err == nil && to.url.User != nil {
		err = errors.New("to: a user and password in the URL would not be sent; set Authorization with the headers middleware")
	}
	return to, err
}

func (o TLS) config(log *slog.Logger) (*tls.Config, error) {
	c := &tls.Config{ServerName: o.ServerName}
	if strings.ContainsAny(o.ServerName, ":/ ") && net.ParseIP(o.ServerName) == nil {
		return nil, errors.New("tls.server_name: want a host's name, with no scheme or port")
	}
	if o.CA != "" {
		certificates, err := os.ReadFile(string(o.CA))
		if err != nil {
			return nil, fmt.Errorf("tls.ca: %w", err)
		}
		if c.RootCAs = x509.NewCertPool(); !c.RootCAs.AppendCertsFromPEM(certificates) {
			return nil, fmt.Errorf("tls.ca: %s holds no PEM certificate", o.CA)
		}
	}
	if (o.Cert == "") != (o.Key == "") {
		return nil, errors.New("tls: give both cert and key, or neither")
	}
	if o.Cert != "" {
		pair := &keyPair{cert: string(o.Cert), key: string(o.Key), log: log}
		if err := pair.load(); err != nil {
			return nil, fmt.Errorf("tls.cert and tls.key: %w", err)
		}
		c.GetClientCertificate = pair.current
	}
	return c, nil
}

// keyPair is a client certificate whose files may be renewed at any time.
type keyPair struct {
	cert, key string
	log       *slog.Logger
	last      atomic.Pointer[tls.Certificate]
}

func (p *keyPair) load() error {
	loaded, err := tls.LoadX509KeyPair(p.cert, p.key)
	if err == nil {
		p.last.Store(&loaded)
	}
	return err
}

func (p *keyPair) current(*tls.CertificateRequestInfo) (*tls.Certificate, error) {
	if err := p.load(); err != nil {
		p.log.Warn("the proxy keeps its last client certificate", "error", err)
	}
	return p.last.Load(), nil
}

package otel

import (
	"context"
	"errors"
	"net/http"
	"net/netip"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"go.opentelemetry.io/otel/attribute"
	semconv "go.opentelemetry.io/otel/semconv/v1.45.0"

	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/middleware"
	"github.com/shallot/shallot/middleware/internal/method"
)

const (
	maxText = 1024
	// statusClientClosed is recorded for a client that left, and was never sent.
	statusClientClosed = 499
)

// text makes a client's text fit to export. One invalid byte would fail the
// encoding of a whole batch, with other requests' spans in it.
func text(s string) string { return strings.ToValidUTF8(s[:min(len(s), maxText)], "\uFFFD") }

// methodOf returns the request's method if it is a known one, and otherwise [method.Other].
func (m *Tracing) methodOf(req *handler.Request) string {
	switch name := req.HTTP().Method; {
	case m.methods == nil:
		return method.Label(name)
	case slices.Contains(m.methods, name):
		return name
	}
	return method.Other
}

// spanName has nothing that a client can vary at will.
func spanName(req *handler.Request, label string) string {
	if label == method.Other {
		label = "HTTP"
	}
	return strings.TrimSpace(label + " " + req.Route().Pattern())
}

func urlAttributes(asked url.URL) []attribute.KeyValue {
	port, err := strconv.Atoi(asked.Port())
	if err != nil {
		if port = 80; asked.Scheme == "https" {
			port = 443
		}
	}
	return []attribute.KeyValue{semconv.URLScheme(asked.Scheme), semconv.ServerAddress(text(asked.Hostname())), semconv.ServerPort(port)}
}

func requestAttributes(req *handler.Request, label string) []attribute.KeyValue {
	h := req.HTTP()
	version := strconv.Itoa(h.ProtoMajor)
	if h.ProtoMajor == 1 {
		version += "." + strconv.Itoa(h.ProtoMinor)
	}
	asked, forwarded := middleware.RequestedURL(req)
	if !forwarded {
		if asked = (url.URL{Scheme: "http", Host: h.Host}); h.TLS != nil {
			asked.Scheme = "https"
		}
	}
	attrs := append(urlAttributes(asked),
		semconv.HTTPRequestMethodKey.String(label),
		semconv.URLPath(text(h.URL.EscapedPath())),
		semconv.NetworkProtocolVersion(version),
	)
	if peer, err := netip.ParseAddrPort(h.RemoteAddr); err == nil {
		attrs = append(attrs, semconv.NetworkPeerAddress(peer.Addr().String()), semconv.NetworkPeerPort(int(peer.Port())))
	}
	if label == method.Other {
		attrs = append(attrs, semconv.HTTPRequestMethodOriginal(text(h.Method)))
	}
	if route := req.Route(); route.Matched() {
		attrs = append(attrs, semconv.HTTPRoute(route.Pattern()))
	}
	if h.URL.RawQuery != "" {
		attrs = append(attrs, semconv.URLQuery(text(redact(text(h.URL.RawQuery)))))
	}
	if agent := h.UserAgent(); agent != "" {
		attrs = append(attrs, semconv.UserAgentOriginal(text(agent)))
	}
	return attrs
}

// redact keeps a query's names. Any of its values may be a credential.
func redact(query string) string {
	pairs := strings.Split(query, "&")
	for i, pair := range pairs {
		pairs[i] = "REDACTED"
		if name, _, ok := strings.Cut(pair, "="); ok {
			pairs[i] = name + "=REDACTED"
		}
	}
	return strings.Join(pairs, "&")
}

func resultAttributes(done handler.Completion) []attribute.KeyValue {
	attrs := []attribute.KeyValue{semconv.HTTPResponseBodySize(int(done.Size))}
	if left := done.Status == statusClientClosed && errors.Is(done.Err, context.Canceled); done.Status != 0 && !left {
		attrs = append(attrs, semconv.HTTPResponseStatusCode(done.Status))
	}
	if done.RPC != nil {
		attrs = append(attrs, rpcAttributes(done)...)
	}
	if asked, forwarded := middleware.RequestedURL(done.Request); forwarded { // real-ip may have run later
		attrs = append(attrs, urlAttributes(asked)...)
	}
	if client := middleware.ClientIP(done.Request); client.IsValid() {
		attrs = append(attrs, semconv.ClientAddress(client.String()))
	}
	return attrs
}

// errorType names the server's fault, or is "" if there is none. A 4xx is the
// client's, and so is leaving.
func errorType(done handler.Completion) string {
	switch {
	case done.RPC != nil:
		return rpcErrorType(done.RPC)
	case done.Status >= http.StatusInternalServerError:
		return strconv.Itoa(done.Status)
	case done.Err != nil && done.Status < http.StatusBadRequest && !errors.Is(done.Err, context.Canceled):
		return "_OTHER"
	}
	return ""
}

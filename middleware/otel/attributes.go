package otel

import (
	"context"
	"errors"
	"net/http"
	"net/netip"
	"net/url"
	"strconv"
	"strings"

	"go.opentelemetry.io/otel/attribute"
	semconv "go.opentelemetry.io/otel/semconv/v1.45.0"

	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/middleware"
	"github.com/shallot/shallot/middleware/internal/method"
)

const maxText = 1024

// text makes a client's text fit to export. One invalid byte would fail the
// encoding of a whole batch, with other requests' spans in it.
func text(s string) string { return strings.ToValidUTF8(s[:min(len(s), maxText)], "\uFFFD") }

// spanName has nothing that a client can vary at will.
func spanName(req *handler.Request) string {
	name := method.Label(req.HTTP().Method)
	if name == method.Other {
		name = "HTTP"
	}
	return strings.TrimSpace(name + " " + req.Route().Pattern())
}

func requestAttributes(req *handler.Request) []attribute.KeyValue {
	h := req.HTTP()
	scheme, version := "http", strconv.Itoa(h.ProtoMajor)
	if h.TLS != nil {
		scheme = "https"
	}
	if h.ProtoMajor == 1 {
		version += "." + strconv.Itoa(h.ProtoMinor)
	}
	host := url.URL{Host: h.Host}
	attrs := []attribute.KeyValue{
		semconv.HTTPRequestMethodKey.String(method.Label(h.Method)),
		semconv.URLScheme(scheme),
		semconv.URLPath(text(h.URL.EscapedPath())),
		semconv.NetworkProtocolVersion(version),
		semconv.ServerAddress(text(host.Hostname())),
	}
	if port, err := strconv.Atoi(host.Port()); err == nil {
		attrs = append(attrs, semconv.ServerPort(port))
	}
	if peer, err := netip.ParseAddrPort(h.RemoteAddr); err == nil {
		attrs = append(attrs, semconv.NetworkPeerAddress(peer.Addr().String()), semconv.NetworkPeerPort(int(peer.Port())))
	}
	if method.Label(h.Method) == method.Other {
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
	if done.Status != 0 {
		attrs = append(attrs, semconv.HTTPResponseStatusCode(done.Status))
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
	case done.Status >= http.StatusInternalServerError:
		return strconv.Itoa(done.Status)
	case done.Err != nil && done.Status < http.StatusBadRequest && !errors.Is(done.Err, context.Canceled):
		return "_OTHER"
	}
	return ""
}

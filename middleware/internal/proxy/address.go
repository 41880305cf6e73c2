package proxy

import (
	"cmp"
	"net/http"
	"net/http/httputil"
	"net/url"
	"strings"

	"github.com/shallot/shallot/middleware/internal/address"
)

// aim gives the request the upstream's address, and returns the prefix that it
// took off the path.
func (p *Proxy) aim(r *httputil.ProxyRequest) (stripped string) {
	to, out := p.upstream.url, r.Out.URL
	path := address.EscapedPath(r.In.URL)
	if !strings.HasPrefix(path, "/") {
		path = "/" + path // as http.StripPrefix may leave it
	}
	stripped, rest := p.cutPrefix(path)
	if out.RawPath = to.EscapedPath(); rest != "" {
		out.RawPath = strings.TrimSuffix(out.RawPath, "/") + rest
	}
	out.Path, _ = url.PathUnescape(out.RawPath)
	out.Scheme, out.Host = to.Scheme, to.Host

	// ReverseProxy has dropped from the query what net/url can't parse.
	if out.RawQuery = to.RawQuery + r.In.URL.RawQuery; to.RawQuery != "" && r.In.URL.RawQuery != "" {
		out.RawQuery = to.RawQuery + "&" + r.In.URL.RawQuery
	}
	if !p.PreserveHost {
		r.Out.Host = ""
	}
	return stripped
}

// cutPrefix splits an escaped path after strip_prefix, if it starts with that.
func (p *Proxy) cutPrefix(path string) (prefix, rest string) {
	end := 0
	for _, want := range p.strip {
		if end == len(path) {
			return "", path
		}
		segment, _, _ := strings.Cut(path[end+1:], "/")
		if decoded, _ := url.PathUnescape(segment); decoded != want {
			return "", path
		}
		end += 1 + len(segment)
	}
	return path[:end], path[end:]
}

// mapAddresses turns the upstream's addresses in a response into public ones.
func (t *trip) mapAddresses(res *http.Response) {
	for _, name := range []string{"Location", "Content-Location"} {
		for i, value := range res.Header[name] {
			res.Header[name][i] = t.publicURL(res.Request, value)
		}
	}
	for i, value := range res.Header["Refresh"] {
		if delay, target, ok := strings.Cut(value, "="); ok {
			res.Header["Refresh"][i] = delay + "=" + t.publicURL(res.Request, target)
		}
	}
	if t.proxy.MapPaths {
		for i, value := range res.Header["Set-Cookie"] {
			res.Header["Set-Cookie"][i] = t.publicCookie(value)
		}
	}
}

// publicURL returns text as it is, unless it leads to the upstream that got sent.
func (t *trip) publicURL(sent *http.Request, text string) string {
	u, err := url.Parse(text)
	if err != nil || u.User != nil || u.Host == "" && !strings.HasPrefix(text, "/") {
		return text
	}
	path, reachable := t.publicPath(address.EscapedPath(u))
	if !reachable {
		return text
	}
	if end := strings.IndexAny(text, "?#"); end >= 0 {
		path += text[end:]
	}
	public := t.publicOrigin(sent)
	switch {
	case u.Host == "" && t.proxy.MapPaths && strings.HasPrefix(path, "//"):
		return "/." + path // or it would name a host
	case u.Host == "" && t.proxy.MapPaths:
		return path
	case hasHost(u, t.proxy.upstream.url.Scheme, t.proxy.upstream.url.Host), hasHost(u, public.Scheme, t.proxy.upstream.url.Host):
		return public.String() + path
	case strings.EqualFold(u.Host, public.Host):
		// The upstream knows the public host, so it may know the prefix too.
		if t.proxy.MapPaths {
			return (&url.URL{Scheme: u.Scheme, Host: u.Host}).String() + path
		}
	case hasHost(u, sent.URL.Scheme, sent.Host), hasHost(u, public.Scheme, sent.Host):
		return public.String() + path
	}
	return text
}

// publicOrigin returns the scheme and host that the client asked for.
func (t *trip) publicOrigin(sent *http.Request) *url.URL {
	host, header := t.req.Original().Host, sent.Header
	if header.Get("X-Forwarded-Host") == t.req.HTTP().Host && t.req.HTTP().Host != host {
		header = header.Clone()
		header.Del("X-Forwarded-Host") // it is the upstream's, which a layer has set
	}
	origin := new(address.Asked(&http.Request{Host: host, Header: header}))
	if port := origin.Port(); port == "80" && origin.Scheme == "http" || port == "443" && origin.Scheme == "https" {
		origin.Host = strings.TrimSuffix(origin.Host, ":"+port)
	}
	if origin.Host == "" {
		return new(url.URL) // HTTP/1.0 needs no Host, so the path has to do
	}
	return origin
}

// hasHost reports whether u is at this scheme and host, with or without a default port.
func hasHost(u *url.URL, scheme, host string) bool {
	port := ":80"
	if scheme == "https" {
		port = ":443"
	}
	return host != "" && cmp.Or(u.Scheme, scheme) == scheme && strings.EqualFold(strings.TrimSuffix(u.Host, port), strings.TrimSuffix(host, port))
}

// publicPath undoes [Proxy.aim]. A path outside that of `to` isn't reachable.
func (t *trip) publicPath(path string) (public string, reachable bool) {
	rest, ok := strings.CutPrefix(path, strings.TrimSuffix(t.proxy.upstream.url.EscapedPath(), "/"))
	return cmp.Or(t.prefix+rest, "/"), ok && (rest == "" || rest[0] == '/')
}

// publicCookie maps a cookie's Path, and drops a Domain that is the upstream's.
func (t *trip) publicCookie(cookie string) string {
	if strings.HasPrefix(cookie, "__Host-") {
		return cookie // browsers take it only with Path=/
	}
	to := t.proxy.upstream.url
	parts := strings.Split(cookie, ";")
	cookie = parts[0]
	for _, attribute := range parts[1:] {
		name, value, _ := strings.Cut(attribute, "=")
		name, value = strings.ToLower(strings.TrimSpace(name)), strings.TrimSpace(value)
		if name == "domain" && strings.EqualFold(strings.TrimPrefix(value, "."), to.Hostname()) {
			continue
		}
		if name == "path" && strings.HasPrefix(value, "/") {
			if strings.HasPrefix(to.EscapedPath()+"/", strings.TrimSuffix(value, "/")+"/") {
				value = strings.TrimSuffix(to.EscapedPath(), "/") // it covers all that is proxied
			}
			// A path's own semicolon would start another attribute.
			if path, reachable := t.publicPath(value); reachable && !strings.Contains(path, ";") {
				attribute = " Path=" + path
			}
		}
		cookie += ";" + attribute
	}
	return cookie
}

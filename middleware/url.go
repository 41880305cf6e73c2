package middleware

import (
	"errors"
	"fmt"
	"net/netip"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/net/idna"
)

// parseHTTPURL doesn't quote text in its error, since a URL may hold a password.
func parseHTTPURL(option, text string) (*url.URL, error) {
	u, err := url.Parse(text)
	if err != nil || u.Scheme != "http" && u.Scheme != "https" || u.Hostname() == "" {
		return nil, fmt.Errorf("%s: want a URL that starts with http:// or https:// and a host", option)
	}
	if _, err := strconv.ParseUint(u.Port(), 10, 16); err != nil && u.Port() != "" {
		return nil, fmt.Errorf("%s: want a port up to 65535", option)
	}
	return u, nil
}

// hostProfile is the URL standard's: it keeps ß, and takes underscores and wildcards.
var hostProfile = idna.New(idna.MapForLookup(), idna.Transitional(false), idna.StrictDomainName(false), idna.CheckHyphens(false))

// asBrowsersSend returns valid origins in lower case, and beside each the form
// that a browser would send: in punycode, and without the scheme's default port.
func asBrowsersSend(origins []string) (sent []string) {
	for _, origin := range origins {
		origin = strings.ToLower(origin)
		sent = append(sent, origin)
		scheme, host, ok := strings.Cut(origin, "://")
		if !ok {
			continue
		}
		port := ""
		if i := strings.LastIndex(host, ":"); i > strings.LastIndex(host, "]") {
			host, port = host[:i], strings.TrimLeft(host[i+1:], "0")
		}
		if addr, err := netip.ParseAddr(strings.Trim(host, "[]")); err == nil && addr.Is6() {
			host = "[" + addr.String() + "]"
		} else if ascii, err := hostProfile.ToASCII(host); err == nil {
			host = ascii
		}
		if port != "" {
			sent = append(sent, scheme+"://"+host+":"+port)
		}
		if port == "" || port == "*" || scheme == "http" && port == "80" || scheme == "https" && port == "443" {
			sent = append(sent, scheme+"://"+host)
		}
	}
	return slices.Compact(sent)
}

// withoutURL keeps an option's value out of the log.
func withoutURL(err error) error {
	if e, ok := errors.AsType[*url.Error](err); ok {
		return e.Err
	}
	return err
}

// escapedPath returns the path as the client spelled it. URL.EscapedPath gives
// that up at one stray byte, such as |, and so turns every %2F into a slash.
func escapedPath(u *url.URL) string {
	if decoded, err := url.PathUnescape(u.RawPath); u.RawPath == "" || err != nil || decoded != u.Path {
		return u.EscapedPath()
	}
	var path strings.Builder
	for _, b := range []byte(u.RawPath) {
		if b <= ' ' || b > '~' || strings.IndexByte("\"#<>?\\^`{|}", b) >= 0 {
			fmt.Fprintf(&path, "%%%02X", b)
		} else {
			path.WriteByte(b)
		}
	}
	return path.String()
}

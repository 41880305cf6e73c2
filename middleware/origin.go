package middleware

import (
	"net/netip"
	"slices"
	"strings"

	"golang.org/x/net/idna"
)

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

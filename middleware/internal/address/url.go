// Package address reads the URLs and IP addresses that several built-ins meet.
package address

import (
	"fmt"
	"net/url"
	"strconv"
	"strings"
)

// ParseURL reads an option's URL. Its error doesn't quote text, which may hold a password.
func ParseURL(option, text string) (*url.URL, error) {
	u, err := url.Parse(text)
	if err != nil || u.Scheme != "http" && u.Scheme != "https" || u.Hostname() == "" {
		return nil, fmt.Errorf("%s: want a URL that starts with http:// or https:// and a host", option)
	}
	if _, err := strconv.ParseUint(u.Port(), 10, 16); err != nil && u.Port() != "" {
		return nil, fmt.Errorf("%s: want a port up to 65535", option)
	}
	return u, nil
}

// EscapedPath returns the path as the client spelled it. URL.EscapedPath gives
// that up at one stray byte, such as |, and so turns every %2F into a slash.
func EscapedPath(u *url.URL) string {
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

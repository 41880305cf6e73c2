package middleware

import (
	"errors"
	"fmt"
	"net/url"
	"strconv"
	"strings"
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

// asBrowsersSend returns origins in lower case. One with its scheme's default
// port is there without it too, since a browser leaves that out.
func asBrowsersSend(origins []string) (sent []string) {
	for _, origin := range origins {
		origin = strings.ToLower(origin)
		sent = append(sent, origin)
		for scheme, port := range map[string]string{"http://": ":80", "https://": ":443"} {
			if short, ok := strings.CutSuffix(origin, port); ok && strings.HasPrefix(origin, scheme) {
				sent = append(sent, short)
			}
		}
	}
	return sent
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

package pattern

import (
	"errors"
	"strings"
)

// Host is a host name, a wildcard such as *.example.com, or "" for any host. A
// wildcard stands for one label or more.
type Host string

// ParseHost parses a host that a route or hook is bound to.
func ParseHost(text string) (Host, error) {
	name := HostOf(text)
	bare := strings.TrimPrefix(name, "*.")
	if bare == "" || strings.HasPrefix(bare, ".") || strings.ContainsFunc(bare, func(r rune) bool {
		return r > 'z' || r <= ' ' || strings.ContainsRune(`*/\,@?#%"'`, r)
	}) || strings.Contains(text, "/") {
		return "", errors.New("want a name such as api.example.com or *.example.com, in ASCII")
	}
	return Host(name), nil
}

// HostOf returns a Host header without its case, port and final dot.
func HostOf(header string) string {
	if inner, bracketed := strings.CutPrefix(header, "["); bracketed {
		header, _, _ = strings.Cut(inner, "]")
	} else if strings.Count(header, ":") == 1 {
		header, _, _ = strings.Cut(header, ":")
	}
	return strings.ToLower(strings.TrimRight(header, "."))
}

// Wild reports whether h is a wildcard.
func (h Host) Wild() bool { return strings.HasPrefix(string(h), "*") }

// Matches reports whether h stands for a name from HostOf.
func (h Host) Matches(name string) bool {
	if h.Wild() {
		return len(name) >= len(h) && strings.HasSuffix(name, string(h[1:]))
	}
	return h == "" || string(h) == name
}

// Covers reports whether h stands for every name that other does.
func (h Host) Covers(other Host) bool { return h.Matches(string(other)) }

// Sample returns a name that h stands for and that nothing narrower is bound to.
func (h Host) Sample() string {
	if h == "" {
		return "any.invalid"
	}
	return strings.Replace(string(h), "*", "any~name", 1)
}

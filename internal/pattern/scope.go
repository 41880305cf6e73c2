package pattern

import (
	"slices"
	"strings"
)

// Scope is a set of requests: a pattern on a host, for some methods.
type Scope struct {
	Pattern *Pattern
	Host    Host
	Methods []string // nil for any
}

// String returns the scope as in POST,PUT api.example.com/users/*.
func (s *Scope) String() string {
	return strings.TrimSpace(strings.Join(s.Methods, ",") + " " + string(s.Host) + s.Pattern.Text)
}

// Address is what scopes are tested against.
type Address struct {
	Verb Verb
	Host string // the Host header
	Path Path
	// Decoded is set when a route that spans segments gets encoded slashes. Its
	// handler may take them for real ones, so a scope must hold for this path too.
	Decoded string
}

// Contains reports whether a request is in the scope.
func (s *Scope) Contains(at Address) bool {
	if !at.Verb.In(s.Methods) || s.Host != "" && !s.Host.Matches(HostOf(at.Host)) {
		return false
	}
	return s.Pattern.Match(at.Path.Text) != nil || at.Decoded != "" && s.Pattern.Match(at.Decoded) != nil
}

// Param returns a parameter of the scope's pattern for a request in it.
func (s *Scope) Param(at Address, name string) string {
	for _, path := range []string{at.Path.Text, at.Decoded} {
		if f := s.Pattern.Match(path); f != nil {
			if i := slices.Index(f.Names, name); i >= 0 {
				return at.Path.Restore(f.Values(path)[i])
			}
			break
		}
	}
	return ""
}

// Overlapping returns a form of s that may share a request with other, or nil.
func (s *Scope) Overlapping(other *Scope) *Form {
	if !shareMethod(s.Methods, other.Methods) || !s.Host.Covers(other.Host) && !other.Host.Covers(s.Host) {
		return nil
	}
	return s.Pattern.Overlapping(other.Pattern)
}

// HasMethod reports whether s takes requests with this method.
func (s *Scope) HasMethod(method string) bool { return Includes(s.Methods, method) }

// Covers reports whether every request in other is in s.
func (s *Scope) Covers(other *Scope) bool {
	return includesAll(s.Methods, other.Methods) && s.Host.Covers(other.Host) && s.Pattern.Covers(other.Pattern)
}

package plan

import (
	"net/http"
	"slices"
	"strings"

	"github.com/shallot/shallot/internal/pattern"
)

// Scope is a set of requests: a pattern on a host, for some methods.
type Scope struct {
	Pattern *pattern.Pattern
	Host    pattern.Host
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
	Path pattern.Path
	// Decoded is set when a route that spans segments gets encoded slashes. Its
	// handler may take them for real ones, so a scope must hold for this path too.
	Decoded string
}

// Contains reports whether a request is in the scope.
func (s *Scope) Contains(at Address) bool {
	if !at.Verb.in(s.Methods) || s.Host != "" && !s.Host.Matches(pattern.HostOf(at.Host)) {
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

// overlapping returns a form of s that may share a request with other, or nil.
func (s *Scope) overlapping(other *Scope) *pattern.Form {
	if !shareMethod(s.Methods, other.Methods) {
		return nil
	}
	return s.overlappingPaths(other)
}

// reaching is overlapping for a route's chain, which preflights may borrow.
func (s *Scope) reaching(r *Route) *pattern.Form {
	if slices.Contains(s.Methods, http.MethodOptions) && r.lendsChain() {
		return s.overlappingPaths(&r.Scope)
	}
	return s.overlapping(&r.Scope)
}

func (s *Scope) overlappingPaths(other *Scope) *pattern.Form {
	if !s.Host.Covers(other.Host) && !other.Host.Covers(s.Host) {
		return nil
	}
	return s.Pattern.Overlapping(other.Pattern)
}

func (s *Scope) covers(other *Scope) bool {
	return includesAll(s.Methods, other.Methods) && s.Host.Covers(other.Host) && s.Pattern.Covers(other.Pattern)
}

// applying returns the items whose scope may share a request with route, most
// specific first.
func applying[T any](items []T, scopeOf func(T) *Scope, route *Route) []T {
	var found []T
	var forms []*pattern.Form
	for _, item := range items {
		if f := scopeOf(item).reaching(route); f != nil {
			found, forms = append(found, item), append(forms, f)
		}
	}
	if len(found) < 2 {
		return found
	}
	ordered := make([]T, len(found))
	for i, from := range pattern.Order(forms) {
		ordered[i] = found[from]
	}
	return ordered
}

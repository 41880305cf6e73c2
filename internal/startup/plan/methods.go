package plan

import (
	"net/http"
	"slices"
	"strings"

	"github.com/shallot/shallot/internal/httptext"
	"github.com/shallot/shallot/internal/startup/decl"
)

// StandardMethods are those of RFC 9110, and PATCH.
var StandardMethods = []string{"GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS", "CONNECT", "TRACE"}

// otherMethod stands for the methods that nothing names. No method has this name.
const otherMethod = "(another method)"

// Verbs returns a verb of each kind that r serves and that the named methods can tell apart.
func (r *Route) Verbs(named []string) (verbs []Verb) {
	methods := r.Methods
	switch {
	case methods == nil && named == nil:
		methods = []string{otherMethod}
	case methods == nil:
		methods = slices.Concat(StandardMethods, named, []string{otherMethod})
	case named != nil && slices.Contains(methods, http.MethodGet):
		methods = append(slices.Clip(methods), http.MethodHead)
	}
	seen := map[string]bool{}
	for _, method := range methods {
		if !seen[method] {
			verbs, seen[method] = append(verbs, Verb{Method: method}), true
		}
	}
	return verbs
}

// lendsChain reports whether a preflight may borrow r's chain. A route that takes
// OPTIONS serves the preflight as it does any request.
func (r *Route) lendsChain() bool {
	return r.Handler != nil && !r.HasMethod(http.MethodOptions)
}

func methodsOf(scopes ...*Scope) (named []string) {
	for _, s := range scopes {
		named = append(named, s.Methods...)
	}
	return named
}

// methods returns a list of methods in its usual spelling, or nil for any.
func (b *builder) methods(list []decl.Text) (methods []string) {
	seen := map[string]bool{}
	for _, m := range list {
		name := strings.ToUpper(strings.TrimSpace(m.Value))
		switch {
		case name == "ANY" || name == "ALL" || name == "*":
			return nil
		case !httptext.IsToken(name) || strings.Contains(name, "|"): // GET|POST is a token, but means a list
			b.faults.Addf(m.At, "invalid method %q (for several, write a list such as [GET, POST])", m.Value)
		case !seen[name]:
			if !slices.Contains(StandardMethods, name) {
				b.OwnMethods = append(b.OwnMethods, decl.Text{Value: name, At: m.At})
			}
			methods, seen[name] = append(methods, name), true
		}
	}
	return methods
}

// cutMethods splits "POST,PUT /path" into its methods and its pattern.
func cutMethods(text decl.Text) (methods []decl.Text, path decl.Text) {
	space := strings.LastIndexByte(text.Value[:strings.IndexAny(text.Value+"/", "/[")], ' ')
	if space <= 0 {
		return nil, text
	}
	for method := range strings.SplitSeq(text.Value[:space], ",") {
		methods = append(methods, decl.Text{Value: method, At: text.At})
	}
	return methods, decl.Text{Value: text.Value[space+1:], At: text.At}
}

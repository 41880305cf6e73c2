package openapi

import (
	"net/http"
	"regexp"
	"slices"
	"strings"

	"github.com/shallot/shallot/internal/pattern"
	"github.com/shallot/shallot/internal/startup/plan"
)

// endpoint is one method on one form of a route.
type endpoint struct {
	*plan.Route
	method   string
	template pattern.Template
	// path is the document's name for the form, and names its parameters there.
	// OpenAPI takes /a/{x} and /a/{y} for one path, so the first route names both.
	path  string
	names []string
}

// endpointsOf returns a server's endpoints in the order of registration.
func endpointsOf(s *plan.Server) (all []endpoint) {
	type place struct {
		method, shape string
		host          pattern.Host
	}
	taken := map[place]bool{}
	for _, r := range s.Routes {
		for _, f := range r.Pattern.Forms {
			for _, method := range r.Methods {
				taken[place{method, f.Shape(), r.Host}] = true
			}
		}
	}
	for _, r := range s.Routes {
		for _, t := range r.Pattern.Templates() {
			for _, method := range methodsOf(r) {
				if r.Methods != nil || !taken[place{method, t.Shape(), r.Host}] {
					e := endpoint{Route: r, method: method, template: t}
					e.setNames(parameterNames(t.Form))
					all = append(all, e)
				}
			}
		}
	}
	return all
}

func methodsOf(r *plan.Route) []string {
	switch {
	case r.Methods == nil:
		return []string{http.MethodGet, http.MethodPost, http.MethodPut, http.MethodPatch, http.MethodDelete}
	case slices.Contains(r.Methods, http.MethodGet): // which implies HEAD
		return slices.DeleteFunc(slices.Clone(r.Methods), func(method string) bool { return method == http.MethodHead })
	}
	return r.Methods
}

func parameterNames(f *pattern.Form) []string {
	names := slices.Clone(f.Names)
	if i := slices.Index(names, "*"); i >= 0 {
		names[i] = unused("path", func(name string) bool { return slices.Contains(f.Names, name) })
	}
	return names
}

func (e *endpoint) setNames(names []string) {
	e.names, e.path = names, e.template.Texts[0]
	for i, name := range names {
		e.path += "{" + name + "}" + e.template.Texts[i+1]
	}
	e.path = strings.ReplaceAll(e.path, " ", "%20")
}

// shape is equal for endpoints that OpenAPI puts under one path.
func (e *endpoint) shape() string { return strings.Join(e.template.Texts, "{}") }

// reach says whether a layer or hook that is bound to scope may run for a request
// to e, and whether it always does.
func (e *endpoint) reach(scope *plan.Scope) (some, all bool) {
	if !scope.HasMethod(e.method) || !scope.Host.Covers(e.Host) && !e.Host.Covers(scope.Host) {
		return false, false
	}
	own := &pattern.Pattern{Forms: []*pattern.Form{e.template.Form}}
	return !scope.Pattern.Disjoint(own), scope.Host.Covers(e.Host) && scope.Pattern.Covers(own)
}

// goOnly finds what Go's regular expressions have and JavaScript's lack.
var goOnly = regexp.MustCompile(`\(\?[^:]|\[:|\\[AzQECpPa0-7]|\\x\{|\[\^?\]`)

var regexpToken = regexp.MustCompile(`(?s)\\.|\{\d+(,\d*)?\}|.`)

// forJavaScript mends the loose spellings that Go takes, and JSON Schema's Unicode mode doesn't.
func forJavaScript(expr string) string {
	inClass, previous := false, ""
	return regexpToken.ReplaceAllStringFunc(expr, func(token string) string {
		afterSet := slices.Contains([]string{`\d`, `\w`, `\s`}, strings.ToLower(previous))
		switch previous = token; {
		case token == "[" || token == "]" && inClass:
			inClass = token == "["
		case token == "-" && inClass && afterSet, !inClass && slices.Contains([]string{"]", "{", "}"}, token):
			return `\` + token
		case token[0] == '\\' && strings.ContainsAny(token, " !\"#%&',:;<=>@_`~"), token == `\-` && !inClass:
			return token[1:]
		}
		return token
	})
}

// constrained adds what the pattern demands of its parameter i.
func (e *endpoint) constrained(out schema, i int) schema {
	expr := e.template.Exprs[i]
	if expr == "" || goOnly.MatchString(expr) {
		return out
	}
	if out["type"] == "integer" && (expr == `\d+` || expr == "[0-9]+") {
		add(out, schema{"minimum": 0})
	}
	if expr = forJavaScript(expr); strings.ContainsAny(expr, "|^$") {
		expr = "(?:" + expr + ")"
	}
	add(out, schema{"pattern": "^" + expr + "$"})
	return out
}

// remark says what a schema can't of the parameter i.
func (e *endpoint) remark(i int) string {
	switch expr := e.template.Exprs[i]; {
	case e.template.Rest && i == len(e.names)-1:
		return "The rest of the path, which may hold slashes."
	case goOnly.MatchString(expr):
		return "It matches the Go regular expression " + expr
	}
	return ""
}

// serverOf returns the server object of a route that is bound to a host. The URL
// has no scheme, which leaves it that of the document.
func serverOf(host pattern.Host) server {
	if !host.Wild() {
		return server{URL: "//" + string(host)}
	}
	return server{URL: "//{subdomain}" + string(host[1:]), Variables: map[string]schema{"subdomain": {"default": "www"}}}
}

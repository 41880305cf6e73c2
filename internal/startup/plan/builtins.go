package plan

import (
	"fmt"
	"net/url"
	"path"
	"reflect"
	"slices"
	"strings"

	"github.com/shallot/shallot/internal/fault"
	"github.com/shallot/shallot/internal/pattern"
	"github.com/shallot/shallot/internal/startup/yamldoc"
	"github.com/shallot/shallot/pipeline"
)

// This file has the warnings about built-ins that take a view of whole routes. It
// knows them by their types' names, since a plan must not link them.

var builtInPackage = path.Dir(reflect.TypeFor[pipeline.Contract]().PkgPath()) + "/middleware"

// builtIn returns the name of p's type if that is a built-in, or else "".
func (p *Part) builtIn() string {
	t := reflect.TypeOf(underlying(p.value))
	if p.Component != nil {
		t = p.Component.Type
	}
	if t == nil || t.Kind() != reflect.Pointer || !strings.HasPrefix(t.Elem().PkgPath(), builtInPackage) {
		return ""
	}
	return t.Elem().Name()
}

// checkCORS finds two cors with different options on one request.
func (p *prover) checkCORS(r *Route) {
	all := slices.DeleteFunc(steps(r), func(l *Layer) bool { return l.builtIn() != "CORS" })
	for i, inner := range all {
		for _, outer := range all[:i] {
			if outer.identity == inner.identity || p.together(r, inner, []Layer{*outer}, outer.Name) == nil {
				continue
			}
			p.found.warn(fault.DuplicateLayer.Named(inner.Name), r, "cors runs twice: the first answers every preflight, and other responses mix the headers of both",
				[]*Layer{outer, inner}, "keep one: remove the first from the route with without, or narrow it with match")
		}
	}
}

// checkStripPrefixes finds a proxy whose strip_prefix starts no path that it gets.
// Routes share a proxy that has a name, and then one of them is enough.
func (b *builder) checkStripPrefixes() {
	var idle []*Route
	useful := map[any]bool{}
	proxyOf := func(r *Route) any {
		if c := r.Handler.Component; len(c.Names) > 1 {
			return c.Names[len(c.Names)-2]
		}
		return r.Handler.At
	}
	for _, s := range b.plan.Servers {
		for _, r := range s.Routes {
			switch under := strippedPaths(r.Handler); {
			case under == nil:
			case r.Pattern.Disjoint(under) && !s.mayRewrite(r):
				idle = append(idle, r)
			default:
				useful[proxyOf(r)] = true
			}
		}
	}
	for _, r := range idle {
		if !useful[proxyOf(r)] {
			text := fmt.Sprintf("strip_prefix has no effect, since no path of %s starts with %s", r.Label(), stripPrefix(r.Handler))
			b.faults.Warnf(fault.IdleOption.Named(r.Handler.Name).On(r.Label()), r.Handler.At, "%s: %s: correct it, or remove it", r.Handler.Name, r.Handler.Component.Options.Scrub(text))
		}
	}
}

// mayRewrite reports whether the program's own code could change the path on its
// way to r's handler. No built-in does.
func (s *Server) mayRewrite(r *Route) bool {
	return s.Core == nil || s.Core.Component != nil || slices.ContainsFunc(steps(r), func(l *Layer) bool { return l.builtIn() == "" })
}

func stripPrefix(p *Part) string {
	if p == nil || p.Component == nil || p.builtIn() != "Proxy" {
		return ""
	}
	for _, declarer := range p.Component.Declarers {
		if o := reflect.Indirect(reflect.ValueOf(declarer)); o.Kind() == reflect.Struct && o.Type().String() == "middleware.ProxyOptions" {
			return o.FieldByName("StripPrefix").String()
		}
	}
	return ""
}

// strippedPaths returns the paths that p takes a prefix off, or nil if there is no known prefix.
func strippedPaths(p *Part) *pattern.Pattern {
	var text strings.Builder
	for segment := range strings.FieldsFuncSeq(stripPrefix(p), func(r rune) bool { return r == '/' }) {
		text.WriteString("/" + url.PathEscape(segment))
	}
	if text.Len() == 0 || strings.Contains(text.String(), yamldoc.StandInPrefix) {
		return nil
	}
	under, _ := new(pattern.Parser).Parse(text.String() + "/*")
	return under
}

package plan

import (
	"cmp"
	"regexp"
	"strings"

	"github.com/shallot/shallot/handler/apidoc"
	"github.com/shallot/shallot/internal/fault"
	"github.com/shallot/shallot/internal/startup/container"
	"github.com/shallot/shallot/internal/startup/decl"
	"github.com/shallot/shallot/pipeline"
)

// Notes is what a route's levels say of it for the OpenAPI document.
type Notes struct {
	Doc        string             // the action's doc comment
	Describers []apidoc.Describer // from the outermost group inward
}

func (n *Notes) addNotes(l *decl.Level) {
	n.Doc, n.Describers = cmp.Or(l.Doc, n.Doc), append(n.Describers, l.Describers...)
	if l.OpenAPI != nil {
		n.Describers = append(n.Describers, l.OpenAPI)
	}
}

// Describers returns what can describe p without its being built.
func (p *Part) Describers() []apidoc.Describer {
	if d, ok := underlying(p.value).(apidoc.Describer); ok {
		return []apidoc.Describer{d}
	}
	return DeclarersOf[apidoc.Describer](p)
}

// Describers returns what speaks for a scoped constructor.
func (c *ScopedCall) Describers() []apidoc.Describer { return those[apidoc.Describer](c.Declarers) }

// checkServerOptions lets the options of a handler, such as openapi, check the
// name of a server.
func (b *builder) checkServerOptions() {
	for _, s := range b.Servers {
		for _, r := range s.Routes {
			for _, options := range DeclarersOf[pipeline.ServerChecker](r.Handler) {
				if err := options.CheckServers(b.ServerNames()); err != nil {
					b.faults.Addf(r.Handler.At, "%s: %v", r.Handler.Name, err)
				}
			}
		}
	}
}

var (
	declaredFunc = regexp.MustCompile(`^[^.]+\.(?:(\w+)\.)?(\w+)$`)
	closure      = regexp.MustCompile(`\.func\d+$`)
)

// GoName returns the function or method that a handler is, and the type that has
// the method. Both are "" for a closure, and for a value that is a handler itself.
func (p *Part) GoName() (owner, function string) {
	if p.Component != nil {
		owner, function = cutLast(p.Name)
		if _, isMethod := p.Component.Type.MethodByName(function); !isMethod || owner == "" {
			return "", ""
		}
		return owner, function
	}
	name := strings.ReplaceAll(label(p.value), "[...]", "")
	if m := declaredFunc.FindStringSubmatch(name); m != nil && funcName(p.value) != "" && !closure.MatchString(name) {
		return m[1], m[2]
	}
	return "", ""
}

// GoPackage returns the name of the package that GoName's are in.
func (p *Part) GoPackage() string {
	var name string
	if p.Component != nil {
		name = container.TypeName(p.Component.Type)
	} else {
		name = label(p.value)
	}
	pkg, _, _ := strings.Cut(name, ".")
	return pkg
}

// Description is what core.Describe says of the routes under a pattern.
type Description struct {
	At fault.Pos
	*Scope
	describers []apidoc.Describer
}

// Holds reports whether d is about r. An operation has one description for all its
// paths and hosts, so they must all be in d's scope.
func (d *Description) Holds(r *Route) bool {
	return d.Host.Covers(r.Host) && d.Pattern.Covers(r.Pattern) && d.Overlapping(&r.Scope) != nil
}

// Describe implements apidoc.Describer.
func (d *Description) Describe(op *apidoc.Operation) {
	for _, describer := range d.describers {
		if d.HasMethod(op.Method) {
			describer.Describe(op)
		}
	}
}

// describeRoutes puts the descriptions outside each route's own, as their middleware is.
func (s *Server) describeRoutes() {
	for _, r := range s.Routes {
		var outer []apidoc.Describer
		for _, d := range s.Descriptions {
			if d.Holds(r) {
				outer = append(outer, d)
			}
		}
		r.Describers = append(outer, r.Describers...)
	}
}

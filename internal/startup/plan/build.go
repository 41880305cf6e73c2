package plan

import (
	"log/slog"
	"reflect"
	"slices"

	"github.com/shallot/shallot/internal/fault"
	"github.com/shallot/shallot/internal/pattern"
	"github.com/shallot/shallot/internal/startup/container"
	"github.com/shallot/shallot/internal/startup/decl"
	"github.com/shallot/shallot/internal/startup/yamldoc"
)

// The limits on a plan.
const (
	MaxGroupDepth = 32
	MaxLayers     = 256
)

// Input is what a plan is made from.
type Input struct {
	Config   *decl.Config
	Program  *decl.Program
	Registry *container.Registry
	// Extra providers give way to the registry's.
	Extra []*container.Provider
	// CoreType is the CoreMiddleware interface, and DefaultCore its default.
	CoreType    reflect.Type
	DefaultCore any
}

type builder struct {
	*Draft
	faults fault.List
	parser pattern.Parser
	used   map[yamldoc.Digest]bool
	named  map[string]*Route

	controllers controllers
	mentions    []decl.Text // names in `without` and policies, checked once labels is whole
	missing     []string    // names of the layers that a fault kept out
	tooLarge    bool        // a limit was hit, so the remaining routes aren't planned
}

// Build makes and proves a plan. The error lists every fault.
func Build(in Input) (*Draft, error) {
	b := &builder{Draft: &Draft{Plan: new(Plan), Input: in}, used: map[yamldoc.Digest]bool{}, named: map[string]*Route{}}
	in.Config.Report(&b.faults)
	b.faults.Merge(&in.Program.Faults)
	b.strict, b.deliberate = in.Program.Strict, slices.Concat(in.Config.Deliberate, in.Program.Deliberate)
	if in.Config.Unreadable {
		return nil, b.refusal()
	}
	b.Edition = in.Config.EditionOr(in.Program.Edition)
	b.Container = in.Registry.Resolver(in.Config, b.Edition, in.Extra, &b.faults)
	b.Logger = b.need(b.Container.ByType(reflect.TypeFor[*slog.Logger](), fault.Pos{}, "the app"))
	b.Workers = b.Container.Workers()
	b.indexControllers()
	b.addServers()
	for _, s := range b.Servers {
		b.planServer(s)
	}
	for _, worker := range b.Workers {
		b.need(worker)
	}
	b.checkMentions()
	b.checkLanguages()
	b.checkServerOptions()
	b.Container.Finish(in.Program.Commands, b.controllers.actionNames(), []string{container.TypeName(in.CoreType), "handler.ErrorFormatter"})
	if err := b.refusal(); err != nil {
		return nil, err
	}
	b.Unrouted, b.warnings = b.controllers.unrouted(), b.faults.Warnings()
	return b.Draft, nil
}

// need notes that c must be built.
func (b *builder) need(c *container.Component) *container.Component {
	if c != nil && !b.used[c.Key] {
		b.used[c.Key] = true
		b.Components = append(b.Components, c)
	}
	return c
}

func (b *builder) checkMentions() {
	for _, name := range b.mentions {
		if !b.Knows(name.Value) {
			b.faults.Addf(name.At, "unknown middleware %q%s", name.Value, fault.Suggest(name.Value, b.LayerNames()))
		}
	}
}

// parse returns the pattern for path under prefix, or nil after a fault.
func (b *builder) parse(prefix string, path decl.Text) *pattern.Pattern {
	text := pattern.Join(prefix, path.Value)
	if path.Value != "" && path.Value[0] != '/' && path.Value[0] != '[' {
		text = path.Value // not to be run together with the prefix
	}
	p, err := b.parser.Parse(text)
	if err != nil {
		hint := ""
		if fix := ForeignSyntax(path.Value); fix != "" {
			hint = "; " + fix
		}
		b.faults.Addf(path.At, "invalid pattern %q: %v%s", text[:min(len(text), 200)], err, hint)
	}
	b.Patterns = append(b.Patterns, path)
	return p
}

// host returns the host of a level inside one that is bound to outer.
func (b *builder) host(outer pattern.Host, text decl.Text) pattern.Host {
	if !text.Given() {
		return outer
	}
	host, err := pattern.ParseHost(text.Value)
	switch {
	case err != nil:
		b.faults.Addf(text.At, "invalid host %q: %v", text.Value, err)
	case !outer.Covers(host):
		b.faults.Addf(text.At, "the host %q is outside its group's host %q", text.Value, outer)
	}
	return host
}

// scope returns what a hook or pattern middleware is bound to, or nil.
func (b *builder) scope(g *group, match, host decl.Text, methods []decl.Text, at fault.Pos) *Scope {
	if inPattern, path := cutMethods(match); inPattern != nil {
		if len(methods) > 0 {
			b.faults.Addf(match.At, "the methods are given twice: remove them from the pattern %q", match.Value)
		}
		methods, match = inPattern, path
	}
	if !match.Given() {
		match = decl.Text{Value: "/*", At: at}
	} else if match.Value == "" && g.prefix == "" {
		b.faults.Addf(match.At, "the pattern is empty (for every path, write /*)")
		return nil
	}
	s := &Scope{Pattern: b.parse(g.prefix, match), Host: b.host(g.host, host), Methods: b.methods(methods)}
	if s.Pattern == nil {
		return nil
	}
	return s
}

package plan

import (
	"cmp"
	"slices"

	"github.com/shallot/shallot/internal/pattern"
	"github.com/shallot/shallot/internal/startup/decl"
	"github.com/shallot/shallot/pipeline"
)

// serverBuilder gathers one server's declarations, and then gives each route
// its chain. YAML is registered first, then Go, then controllers.
type serverBuilder struct {
	*builder
	*Server
	global  *level
	pending []pendingRoute
	shapes  map[shape]*Route
	// These find the few of Scoped and Hooks that a route may meet.
	scopedIndex, hookIndex pattern.Index
	// partial is set when a server-wide layer or a route is missing through a
	// fault. The prover then keeps quiet about what may be that fault's echo.
	partial bool
}

// pendingRoute is a route whose chain is still to be assembled.
type pendingRoute struct {
	*Route
	levels []*level
}

// group is what the groups around a declaration add up to.
type group struct {
	prefix string
	host   pattern.Host
	levels []*level
}

type shape struct {
	method string
	host   pattern.Host
	form   string
}

func (b *builder) planServer(s *Server) {
	sb := &serverBuilder{builder: b, Server: s, shapes: map[shape]*Route{}}
	code := cmp.Or(b.Program.Servers.Get(s.Name), new(decl.GoServer))
	root := new(group)
	s.Strict = b.Program.Strict
	s.Rules, s.Catalog = b.Registry.Rules(), catalogOf(b.Program)

	var global decl.Level
	for i, m := range b.Config.Middlewares.Get(s.Name) {
		m.Declared = i + 1
		if m.Match.Given() || m.Host.Given() || len(m.Methods) > 0 {
			sb.addPattern(root, m)
		} else {
			global.Middleware = append(global.Middleware, m)
		}
	}
	sb.global = b.level(&global, FromGlobal)
	sb.addContents(root, &decl.Route{Hooks: b.Config.Hooks.Get(s.Name), Routes: b.Config.Routes.Get(s.Name), Static: s.Settings.Static})
	sb.addContents(root, &code.Root)
	sb.addControllers()
	sb.addCore()
	sb.addErrorFormat(code.ErrorFormat)
	for _, ref := range slices.Concat(b.Config.Exceptions.Get(s.Name), code.Exceptions) {
		if p := b.part(ref, errorHandlerRole()); p != nil {
			s.Exceptions = append(s.Exceptions, p)
		}
	}

	s.Unmatched = &Route{At: s.Settings.At, MaxBody: int64(s.Settings.MaxBody)}
	s.Unmatched.Pattern = b.parse("", decl.Text{Value: "/*"})
	var whole []*Route
	for _, d := range append(sb.pending, pendingRoute{Route: s.Unmatched}) {
		if sb.assemble(d) {
			whole = append(whole, d.Route)
		}
	}
	s.describeRoutes()
	for _, m := range s.Mounts {
		sb.attachHooks(&m.Route)
	}

	for _, p := range slices.Concat(b.Config.Policies.Get(s.Name), code.Policies) {
		sb.addPolicy(p)
	}
	s.Router = s.newRouter()
	sb.prove(whole)
	sb.checkMounts()
}

func (sb *serverBuilder) addCore() {
	role := sb.coreRole()
	switch {
	case sb.Settings.Core != nil:
		sb.Core = sb.part(*sb.Settings.Core, role)
	case sb.Container.Offers(sb.CoreType):
		sb.Core = sb.partOfType(sb.CoreType, role)
	default:
		sb.Core = sb.part(decl.Ref{Value: sb.DefaultCore}, role)
	}
}

func (sb *serverBuilder) addPattern(g *group, m decl.Middleware) {
	use, scope := sb.use(m, FromPattern), sb.scope(g, m.Match, m.Host, m.Methods, m.Use.At)
	if use == nil || scope == nil {
		sb.partial, sb.missing = true, append(sb.missing, m.Use.Value)
		return
	}
	use.Scope = scope
	sb.scopedIndex.Add(scope.Pattern, len(sb.Scoped))
	sb.Scoped = append(sb.Scoped, use)
}

func (sb *serverBuilder) addHook(g *group, h decl.Hook) {
	scope := sb.scope(g, h.Match, h.Host, h.Methods, h.Use.At)
	events := h.Events
	if h.Event.Given() {
		events = decl.Ordered[decl.Ref]{{Key: h.Event, Value: h.Ref}}
	}
	var names []string
	for _, event := range Events() {
		names = append(names, string(event))
	}
	for _, e := range events {
		known, part := sb.oneOf(e.Key, "event", names...), sb.part(e.Value, hookRole())
		if !known || part == nil || scope == nil {
			sb.partial = true
			continue
		}
		sb.hookIndex.Add(scope.Pattern, len(sb.Hooks))
		sb.Hooks = append(sb.Hooks, Hook{Part: part, Event: pipeline.Event(e.Key.Value), Scope: scope})
	}
}

func (sb *serverBuilder) addContents(g *group, d *decl.Route) {
	for _, m := range d.Patterns {
		m.Declared += len(sb.Config.Middlewares.Get(sb.Name))
		sb.addPattern(g, m)
	}
	for _, description := range d.Descriptions {
		if scope := sb.scope(g, description.Match, description.Host, nil, description.Match.At); scope != nil {
			sb.Descriptions = append(sb.Descriptions, &Description{description.Match.At, scope, description.Describers})
		}
	}
	for _, h := range d.Hooks {
		sb.addHook(g, h)
	}
	for _, m := range d.Static {
		sb.addMount(g, m)
	}
	for _, child := range d.Routes {
		if child.Handler != nil {
			sb.addRoute(g, child, sb.endpoint(child))
		} else {
			sb.addGroup(g, child)
		}
	}
}

func (sb *serverBuilder) addGroup(outer *group, d *decl.Route) {
	if len(outer.levels) == MaxGroupDepth {
		sb.faults.Addf(d.At, "groups exceed the limit of %d nested levels", MaxGroupDepth)
		sb.partial = true
		return
	}
	g := &group{
		prefix: outer.prefix,
		host:   sb.host(outer.host, d.Host),
		levels: append(slices.Clip(outer.levels), sb.level(&d.Level, FromGroup)),
	}
	if p := sb.parse(outer.prefix, d.Prefix); p == nil {
		sb.partial = true
	} else if p.Text != "/" {
		g.prefix = p.Text
	}
	sb.addContents(g, d)
}

func (sb *serverBuilder) addControllers() {
	for _, c := range sb.controllers.all {
		if !c.routed() || c.server().Value != sb.Name {
			continue
		}
		sb.Patterns = append(sb.Patterns, decl.Text{Value: c.Prefix, At: c.At})
		for _, a := range c.Actions {
			for _, m := range a.Mappings {
				d := &decl.Route{At: m.At, Path: decl.Text{Value: m.Path, At: m.At}, Level: m.Level}
				if m.Path == "/" {
					d.Path.Value = ""
				}
				for _, method := range m.Methods {
					d.Method = append(d.Method, decl.Text{Value: method, At: m.At})
				}
				sb.addRoute(&group{prefix: c.Prefix}, d, sb.actionEndpoint(c, a.Name, m.At))
			}
		}
	}
}

func (sb *serverBuilder) addRoute(g *group, d *decl.Route, e endpoint) {
	before := sb.faults.Added()
	r := &Route{At: d.At, Handler: e.Part, MaxBody: int64(sb.Settings.MaxBody)}
	r.Scope = Scope{Methods: sb.methods(d.Method), Pattern: sb.parse(g.prefix, d.Path), Host: g.host}
	levels := slices.Concat(g.levels, []*level{sb.level(&d.Level, FromRoute)}, e.levels)
	for i, l := range levels {
		if i >= len(g.levels) {
			r.Host = sb.narrow(r.Host, l.Host)
		}
		r.setMeta(l.Meta, l.SecretMeta)
		r.needsMeta, r.needsInput = append(r.needsMeta, l.NeedsMeta...), cmp.Or(l.NeedsInput, r.needsInput)
		r.MaxBody = cmp.Or(int64(l.MaxBody), r.MaxBody)
		r.Requires = append(r.Requires, l.Requires...)
		r.addNotes(l.Level)
	}
	if r.Pattern == nil {
		sb.partial = true
		return
	}
	sb.addAction(r, e.describe, &d.Level, levels)
	var name decl.Text
	if r.Action != nil && r.Handler != nil {
		name = sb.readMetaTag(r, r.Action.In.Meta, d.Source.Receiver != nil)
	}
	if len(e.levels) > 0 {
		name = cmp.Or(e.levels[len(e.levels)-1].RouteName, name)
	}
	sb.nameRoute(r, cmp.Or(d.RouteName, name))
	if e.Part != nil {
		needs := decl.MergeContracts(pipeline.Contract{Requires: r.Requires, Meta: r.needsMeta, Input: r.needsInput}, e.Contract)
		r.Requires, r.needsMeta, r.needsInput = needs.Requires, needs.Meta, needs.Input
	}
	if sb.faults.Added() == before {
		sb.checkShape(r)
	}
	sb.Routes, sb.pending = append(sb.Routes, r), append(sb.pending, pendingRoute{r, levels})
}

// narrow is host, but lets a controller's wildcard stand around a route's own host.
func (sb *serverBuilder) narrow(outer pattern.Host, text decl.Text) pattern.Host {
	if host, err := pattern.ParseHost(text.Value); err == nil && host.Covers(outer) {
		return outer
	}
	return sb.host(outer, text)
}

func (sb *serverBuilder) checkShape(r *Route) {
	methods := r.Methods
	if methods == nil {
		methods = []string{""}
	}
	for _, f := range r.Pattern.Forms {
		for _, method := range methods {
			key := shape{method, r.Host, f.Shape()}
			if first := sb.shapes[key]; first != nil {
				sb.faults.Addf(r.At, "%s matches the same requests as %s at %s", r.Label(), first.Label(), first.At)
				return
			}
			sb.shapes[key] = r
		}
	}
}

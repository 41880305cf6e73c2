package plan

import (
	"cmp"
	"slices"

	"github.com/shallot/shallot/internal/order"
	"github.com/shallot/shallot/internal/startup/decl"
	"github.com/shallot/shallot/internal/startup/yamldoc"
)

// level is a decl.Level with its middleware resolved.
type level struct {
	*decl.Level
	uses    []*Use
	partial bool // a reference in it didn't resolve
	applied bool // to some route
}

func (b *builder) level(d *decl.Level, source Source) *level {
	l := &level{Level: d}
	b.mentions = append(b.mentions, d.Without...)
	if d.RouteName.Given() && (source == FromGroup || source == FromController) {
		b.faults.Addf(d.RouteName.At, "a name is for one route, not for a %s", source)
	}
	b.faults.Warn(d.Warnings...)
	for _, m := range d.Middleware {
		if where := cmp.Or(m.Match, m.Host); where.Given() {
			b.faults.Addf(where.At, "match and host bind middleware only in a server's list under middlewares")
		} else if len(m.Methods) > 0 {
			b.faults.Addf(m.Methods[0].At, "methods binds middleware only in a server's list under middlewares")
		}
		if use := b.use(m, source); use != nil {
			l.uses = append(l.uses, use)
		} else {
			l.partial, b.missing = true, append(b.missing, m.Use.Value)
		}
	}
	return l
}

func (b *builder) use(m decl.Middleware, source Source) *Use {
	p := b.part(m.Ref, middlewareRole())
	if p == nil {
		return nil
	}
	if p.Component == nil {
		b.labels = append(b.labels, p.Name)
	}
	return &Use{Part: p, Priority: m.Priority, Source: source, Declared: m.Declared}
}

// assemble gives a route its layers and hooks, and reports whether it has all
// that were declared. Layers are collected from the outside in, with each level's
// `without` acting on the levels before it; then they are sorted by priority,
// and last duplicates are dropped.
func (sb *serverBuilder) assemble(d pendingRoute) (whole bool) {
	if sb.tooLarge {
		return false
	}
	r := d.Route
	collected := 0
	add := func(uses []*Use) {
		for _, use := range uses {
			sometimes := use.Scope != nil && !use.Scope.Covers(&r.Scope)
			r.Layers = append(r.Layers, Layer{Use: use, Sometimes: sometimes, collected: collected})
			collected++
		}
	}
	add(sb.global.uses)
	add(applying(sb.Scoped, &sb.scopedIndex, func(u *Use) *Scope { return u.Scope }, r))
	whole = !sb.global.partial
	for _, l := range d.levels {
		for _, name := range l.Without {
			r.remove(name)
		}
		l.applied = true
		add(l.uses)
		whole = whole && !l.partial
	}
	r.orderLayers()
	sb.attachHooks(r)

	// Unmatched holds every pattern's layers, though no request meets them all.
	count := len(r.Layers)
	if r == sb.Unmatched {
		count = len(slices.DeleteFunc(slices.Clone(r.Layers), func(l Layer) bool { return l.Sometimes }))
	}
	if count > MaxLayers || len(r.Dropped) > MaxLayers*MaxLayers/16 {
		sb.faults.Addf(r.At, "%s: %d layers exceed the limit of %d layers on a route", sb.describe(r), collected, MaxLayers)
		sb.tooLarge = true
	}
	return whole && !sb.tooLarge
}

// remove drops the layers of that name.
func (r *Route) remove(name decl.Text) {
	r.Without = append(r.Without, name)
	r.Layers = slices.DeleteFunc(r.Layers, func(l Layer) bool {
		if l.Name == name.Value {
			r.Dropped = append(r.Dropped, Dropped{l.Use, Without, name.At})
		}
		return l.Name == name.Value
	})
}

// orderLayers sorts the layers, and drops those whose instance has run by then.
func (r *Route) orderLayers() {
	if len(r.Layers) < 2 {
		return
	}
	type instance struct {
		name     string
		identity yamldoc.Digest
	}
	type history struct {
		always *Use
		scopes []*Scope
	}
	seen := make(map[instance]history, len(r.Layers))
	r.Layers = order.Layers(r.Layers, func(l Layer) int { return l.Priority }, func(l *Layer) bool {
		key := instance{l.Name, l.identity}
		h := seen[key]
		if h.always != nil {
			r.Dropped = append(r.Dropped, Dropped{l.Use, Duplicate, h.always.At})
			return false
		}
		if l.Unless = slices.Clip(h.scopes); l.Sometimes {
			h.scopes = append(h.scopes, l.Scope)
		} else {
			h.always = l.Use
		}
		seen[key] = h
		return true
	})
}

func (sb *serverBuilder) attachHooks(r *Route) {
	r.Hooks = applying(sb.Hooks, &sb.hookIndex, func(h Hook) *Scope { return h.Scope }, r)
	for i := range r.Hooks {
		r.Hooks[i].Sometimes = !r.Hooks[i].Scope.Covers(&r.Scope)
	}
}

// describe names a route in a message.
func (s *Server) describe(r *Route) string {
	if r == s.Unmatched {
		return `unmatched requests on server "` + s.Name + `"`
	}
	return r.Label()
}

package core

import (
	"maps"
	"slices"

	"github.com/shallot/shallot/internal/fault"
	"github.com/shallot/shallot/internal/startup/decl"
	"github.com/shallot/shallot/pipeline"
)

// Hook binds a hook to a pattern, under the group's prefix and on its host. It
// runs for every request whose path matches: routes, static files and unmatched
// paths. Hooks on the most specific pattern run first. A pattern that starts
// with methods, as "POST,PUT /admin/*" does, binds the hook to those.
func (r *Router) Hook(pattern string, event pipeline.Event, hook pipeline.Hook) {
	r.hooks(fault.Caller(0), pattern, map[pipeline.Event]pipeline.Hook{event: hook})
}

// Hooks is [Router.Hook] for several events at once.
func (r *Router) Hooks(pattern string, hooks map[pipeline.Event]pipeline.Hook) {
	r.hooks(fault.Caller(0), pattern, hooks)
}

func (r *Router) hooks(at fault.Pos, pattern string, hooks map[pipeline.Event]pipeline.Hook) {
	h := decl.Hook{Match: decl.Text{Value: pattern, At: at}}
	for _, event := range slices.Sorted(maps.Keys(hooks)) {
		h.Events = append(h.Events, decl.Entry[decl.Ref]{Key: decl.Text{Value: string(event), At: at}, Value: valueRef(at, "hook", hooks[event])})
	}
	r.app.declare(func(*decl.Program) { r.group.Hooks = append(r.group.Hooks, h) })
}

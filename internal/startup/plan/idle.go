package plan

import (
	"reflect"

	"github.com/shallot/shallot/internal/fault"
)

// warnIfIdle warns of a server that can only answer 404. A layer, a hook, an error
// handler or a CoreMiddleware may answer by itself, so any of those is enough.
// A program of workers alone has a server only because every App has.
func (sb *serverBuilder) warnIfIdle() {
	parts := len(sb.Routes) + len(sb.Mounts) + len(sb.Unmatched.Layers) + len(sb.hooks) + len(sb.Exceptions)
	if parts > 0 || len(sb.plan.Workers) > 0 && len(sb.plan.Servers) == 1 || sb.Core == nil || sb.Core.Component != nil && sb.Core.Component.Type != reflect.TypeOf(sb.DefaultCore) {
		return
	}
	sb.faults.Warnf(fault.IdleServer.Named(sb.Name), sb.Settings.At, "server %q has nothing to serve: give it a route or a static mount, or remove it", sb.Name)
}

package core

import (
	"context"
	"errors"
	"reflect"
	"time"

	"github.com/shallot/shallot/config"
	"github.com/shallot/shallot/internal/fault"
	"github.com/shallot/shallot/internal/startup/decl"
	"github.com/shallot/shallot/internal/startup/plan"
	"github.com/shallot/shallot/internal/startup/yamldoc"
)

// Reload builds the plan for cfg beside the old one, and swaps it in atomically.
// A nil cfg reads the App's configuration again from where it came.
//
// Requests under way finish on the old plan. Instances whose options and
// dependencies are unchanged are kept; the others are closed when their last
// request ends. On an error, such as a change that needs a restart, nothing
// changes.
func (a *App) Reload(cfg *config.Config) error {
	a.building.Lock()
	defer a.building.Unlock()
	if a.draining.Err() != nil {
		return errShutDown
	}
	next := openConfig(cfg)
	if next == nil {
		if next = a.configuration(); next.Reload != nil {
			next = next.Reload()
		}
	}
	return a.install(next, func(*plan.Plan) error { return nil })
}

// reloadAndLog is Reload(nil) for a signal or a watcher, which has no caller to tell.
func (a *App) reloadAndLog() {
	switch err := a.Reload(nil); {
	case err == nil:
		a.logger().Info("reloaded")
	case !errors.Is(err, errShutDown):
		a.logger().Error("reload refused: the old configuration keeps serving", "error", err)
	}
}

// needsRestart reports the changes in next that can't be made while serving.
func (a *App) needsRestart(next *plan.Plan) error {
	if a.current == nil {
		return nil
	}
	listening := a.run != nil && len(a.run.servers) > 0
	var faults fault.List
	for _, old := range a.current.plan.Servers {
		if next.Server(old.Name) == nil {
			faults.Addf(fault.Pos{}, "removing the server %q needs a restart", old.Name)
		}
	}
	for _, server := range next.Servers {
		old := a.current.plan.Server(server.Name)
		switch {
		case !listening:
		case old == nil:
			faults.Addf(server.Settings.At, "adding the server %q needs a restart", server.Name)
		default:
			for _, key := range listenerChanges(old.Settings, server.Settings) {
				faults.Addf(server.Settings.At, "server %q: changing %s needs a restart", server.Name, key)
			}
		}
	}
	return faults.Err()
}

func listenerChanges(old, next *decl.Server) (keys []string) {
	before, after := reflect.ValueOf(old.Listener), reflect.ValueOf(next.Listener)
	for _, f := range yamldoc.Fields(before.Type()) {
		if !before.FieldByIndex(f.Index).Equal(after.FieldByIndex(f.Index)) {
			keys = append(keys, f.Key)
		}
	}
	if (old.TLS == nil) != (next.TLS == nil) {
		keys = append(keys, "whether it uses tls")
	}
	return keys
}

const watchInterval = 200 * time.Millisecond

// watch reloads whenever the configuration's text changes, until ctx is done.
//
// It reads the files by name and compares their contents, so it can't lose track
// of them when an editor renames one or Kubernetes swaps a symbolic link. It acts
// once two readings agree, which passes over a file that is half written.
func (a *App) watch(ctx context.Context) {
	first := a.configuration()
	if first.Peek == nil || !await(ctx, a.started) {
		return
	}
	ticker := time.NewTicker(watchInterval)
	defer ticker.Stop()
	tried, previous := first.Digest, first.Digest
	for {
		select {
		case <-ctx.Done():
			return
		case <-a.draining.Done():
			return
		case <-ticker.C:
		}
		now := a.configuration().Peek()
		if now == previous && now != tried {
			if tried = now; now != a.configuration().Digest {
				a.reloadAndLog()
			}
		}
		previous = now
	}
}

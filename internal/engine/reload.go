package engine

import (
	"context"
	"errors"
	"reflect"
	"time"

	"github.com/shallot/shallot/internal/fault"
	"github.com/shallot/shallot/internal/startup/decl"
	"github.com/shallot/shallot/internal/startup/plan"
	"github.com/shallot/shallot/internal/startup/yamldoc"
)

// Reload swaps in the plan for config, or for the App's own source read again if
// config is nil. On an error the old plan keeps serving.
func (a *App) Reload(config *decl.Config) error {
	a.building.Lock()
	defer a.building.Unlock()
	if a.draining.Err() != nil {
		return ErrShutDown
	}
	if config == nil {
		if config = a.Config(); config.Reload != nil {
			config = config.Reload()
		}
	}
	return a.install(config, func(*plan.Plan) error { return nil })
}

// ReloadAndLog is Reload(nil) for a signal or a watcher, which has no caller to tell.
func (a *App) ReloadAndLog() {
	switch err := a.Reload(nil); {
	case err == nil:
		a.Logger().Info("reloaded")
	case !errors.Is(err, ErrShutDown):
		a.Logger().Error("reload refused: the old configuration keeps serving", "error", err)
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

// Watch reloads whenever the configuration's text changes, until ctx is done.
//
// It reads the files by name and compares their contents, so it can't lose track
// of them when an editor renames one or Kubernetes swaps a symbolic link. It acts
// once two readings agree, which passes over a file that is half written.
func (a *App) Watch(ctx context.Context) {
	config := a.Config()
	if config.Peek == nil || !await(ctx, a.started) {
		return
	}
	ticker := time.NewTicker(watchInterval)
	defer ticker.Stop()
	tried, previous := config.Digest, config.Digest
	for {
		select {
		case <-ctx.Done():
			return
		case <-a.draining.Done():
			return
		case <-ticker.C:
		}
		now := a.Config().Peek()
		if now == previous && now != tried {
			if tried = now; now != a.Config().Digest {
				a.ReloadAndLog()
			}
		}
		previous = now
	}
}

package core

import (
	"context"
	"errors"
	"reflect"

	"github.com/shallot/shallot/config"
	"github.com/shallot/shallot/internal/fault"
	"github.com/shallot/shallot/internal/fields"
	"github.com/shallot/shallot/internal/startup/container/lifetime"
	"github.com/shallot/shallot/internal/startup/decl"
	"github.com/shallot/shallot/internal/startup/plan"
)

// Reload builds the plan for cfg beside the old one, and swaps it in atomically.
// cfg takes the place of the service's own, between its modules and its environment.
// A nil one reads all of them again from where they came.
//
// Requests under way finish on the old plan. Instances whose options and
// dependencies are unchanged are kept; the others are closed when their last
// request ends. On an error, such as a change that needs a restart, nothing
// changes. A reload that has taken two seconds gives way to a later one.
//
// When it reads the configuration again, it refuses what is more likely a failed
// write than a change: a file left empty, or a server left with no routes.
func (a *App) Reload(cfg *config.Config) error {
	_, err := a.reload(openConfig(cfg))
	return err
}

// reload also returns the configuration that it tried, if it came to that.
func (a *App) reload(next *decl.Config) (tried *decl.Config, err error) {
	if a.draining.Err() != nil {
		return nil, errShutDown
	}
	err = a.inTurn(context.Background(), true, func(ctx context.Context) (err error) {
		tried, err = a.reloadInTurn(ctx, next)
		return err
	})
	return tried, err
}

func (a *App) reloadInTurn(ctx context.Context, next *decl.Config) (*decl.Config, error) {
	a.mu.Lock()
	old, served, stack := a.config, a.current, a.stackOn(a.config.Stack.Own)
	a.mu.Unlock()
	accept := func(*plan.Plan) error { return nil }
	if next != nil {
		next = a.among(next)
	} else {
		next = stack.Reread().Load()
		if err := next.Lost(old); err != nil {
			return next, err
		}
		if served != nil {
			accept = func(p *plan.Plan) error { return lostRoutes(served.plan, p, next) }
		}
	}
	err := a.install(ctx, next, accept)
	if err == nil && served != nil {
		tell(func() { a.logNewCertificates(served.plan, a.live.Load()) })
	}
	return next, err
}

// reloadAndLog is reload(nil) for a signal or a watcher, which has no caller to tell.
func (a *App) reloadAndLog() *decl.Config {
	tried, err := a.reload(nil)
	tell(func() {
		switch {
		case err == nil:
			a.logger().Info("reloaded")
		case !errors.Is(err, errShutDown):
			a.logger().Error("reload refused: the old configuration keeps serving", "error", err)
		case errors.Is(err, lifetime.ErrAbandoned):
			a.logger().Warn("the shutdown has interrupted a reload", "error", err)
		}
	})
	return tried
}

func lostRoutes(old, next *plan.Plan, config *decl.Config) error {
	routed := func(s *plan.Server) bool { return s != nil && len(s.Routes)+len(s.Mounts) > 0 }
	var faults fault.List
	for _, s := range next.Servers {
		// A list that is written as [] is empty, but not nil.
		if routed(old.Server(s.Name)) && !routed(s) && config.Routes.Get(s.Name) == nil {
			faults.Addf(s.Settings.At, "server %q would lose all its routes (if that is meant, write %s: [] under routes)", s.Name, s.Name)
		}
	}
	return faults.Err()
}

func (a *App) logNewCertificates(old, next *plan.Plan) {
	for _, s := range next.Servers {
		before := old.Server(s.Name)
		if s.TLS == nil || before == nil || before.TLS == nil {
			continue
		}
		if leaf := s.TLS.Certificates[0].Leaf; leaf != nil && !leaf.Equal(before.TLS.Certificates[0].Leaf) {
			a.logger().Info("new certificate", "server", s.Name, "subject", leaf.Subject.String(), "names", leaf.DNSNames, "expires", leaf.NotAfter)
		}
	}
}

// needsRestart reports the changes in next that can't be made while serving.
func (a *App) needsRestart(next *plan.Plan) error {
	if a.current == nil {
		return nil
	}
	a.serving.Lock()
	listening := a.run != nil && len(a.run.servers) > 0
	a.serving.Unlock()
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
	for _, f := range fields.Members(before.Type(), fields.YAML) {
		if !before.FieldByIndex(f.Index).Equal(after.FieldByIndex(f.Index)) {
			keys = append(keys, f.Key)
		}
	}
	if (old.TLS == nil) != (next.TLS == nil) {
		keys = append(keys, "whether it uses tls")
	}
	return keys
}

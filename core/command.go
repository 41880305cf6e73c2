package core

import (
	"context"
	"errors"
	"fmt"
	"runtime/debug"
	"slices"

	"github.com/shallot/shallot/internal/aside"
	"github.com/shallot/shallot/internal/fault"
	"github.com/shallot/shallot/internal/startup/container"
	"github.com/shallot/shallot/internal/startup/container/lifetime"
	"github.com/shallot/shallot/internal/startup/decl"
)

// RunCommand builds what a command takes, calls it, and closes what it has built.
// Once ctx has ended, it waits for the command until patience does.
func (c controls) RunCommand(ctx, patience context.Context, command decl.Command, args []string) (err error) {
	component, err := c.app.resolveCommand(command)
	if err != nil {
		return err
	}
	scope, err := c.app.registry.Build(ctx, []*container.Component{component})
	defer func() {
		closing, cancel := context.WithTimeout(patience, lifetime.CloseTime)
		defer cancel()
		err = errors.Join(err, c.app.registry.Close(closing, scope))
	}()
	if err != nil {
		return err
	}
	var failure error
	done := aside.Go(func() {
		defer func() {
			if v := recover(); v != nil {
				failure = fmt.Errorf("it panicked: %v\n%s", v, debug.Stack())
			}
		}()
		failure = scope.Value(component).(container.Invocation)(ctx, args)
	})
	switch {
	case !aside.Await(patience, 0, done):
		return fmt.Errorf("%s: %w", command.Name, context.Cause(patience))
	case failure != nil:
		return fmt.Errorf("%s: %s", command.Name, component.Scrub(failure))
	}
	return nil
}

// resolveCommand passes over what only the servers lack, such as their secrets.
func (a *App) resolveCommand(command decl.Command) (*container.Component, error) {
	a.mu.Lock()
	defer a.mu.Unlock()
	var faults fault.List
	routes := &container.Provider{Default: true}
	routes.Init(a.Routes, &faults)
	providers := append(slices.Clip(a.providers()), routes)
	faults.Merge(&a.program.Faults)
	faults.Merge(&a.config.Faults)
	faults.Merge(&a.config.Unfinished)
	if err := faults.Err(); err != nil {
		return nil, err
	}
	resolver := a.registry.Resolver(a.config, a.config.EditionOr(a.program.Edition), providers, &faults)
	component := resolver.Command(command)
	if !resolver.Finished() && faults.Added() == 0 {
		a.config.Report(&faults)
	}
	return component, faults.Err()
}

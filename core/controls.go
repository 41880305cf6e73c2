package core

import (
	"cmp"
	"context"
	"time"

	"github.com/shallot/shallot/internal/aside"
	"github.com/shallot/shallot/internal/inside"
	"github.com/shallot/shallot/internal/serving/exchange"
	"github.com/shallot/shallot/internal/startup/container"
	"github.com/shallot/shallot/internal/startup/decl"
	"github.com/shallot/shallot/internal/startup/plan"
)

// controls is what the commands and package annotations do with an App beyond
// its API. They get it from inside.Of(app).
type controls struct{ app *App }

type controlled = inside.Field[controls]

// Registry returns the App's container.
func (c controls) Registry() *container.Registry { return c.app.registry }

// Config returns the configuration in force.
func (c controls) Config() *decl.Config {
	c.app.mu.Lock()
	defer c.app.mu.Unlock()
	return c.app.config
}

// SetConfig replaces the configuration for the next plan, with all its sources.
func (c controls) SetConfig(config *decl.Config) {
	c.app.mu.Lock()
	defer c.app.mu.Unlock()
	c.app.around = config.Stack
	c.app.setConfig(config)
}

// Restack changes the sources around the service's own configuration.
func (c controls) Restack(change func(*decl.Stack)) { c.app.restack(change) }

// Commands returns those that Go code has declared.
func (c controls) Commands() []decl.Command {
	c.app.mu.Lock()
	defer c.app.mu.Unlock()
	return c.app.program.Commands
}

// Declare lets fn add to what Go code has declared.
func (c controls) Declare(fn func(*decl.Program)) { c.app.declare(fn) }

// Plan makes and checks the plan for config, or for the App's own if that is nil.
func (c controls) Plan(config *decl.Config) (*plan.Plan, error) {
	c.app.mu.Lock()
	defer c.app.mu.Unlock()
	return c.app.plan(cmp.Or(config, c.app.config), c.app.feed)
}

// Run is [App.Run]. If servers are named, only those listen.
func (c controls) Run(ctx context.Context, servers ...string) error {
	return c.app.serve(ctx, servers)
}

// ReloadAndLog reloads for a signal, which has no caller to tell.
func (c controls) ReloadAndLog() { c.app.reloadAndLog() }

// AwaitListening waits until Run is listening, and reports whether it came to that.
func (c controls) AwaitListening(ctx context.Context) bool {
	return aside.Await(ctx, 0, c.app.started) && c.app.run.err == nil
}

// Counts returns what the App counts for its metrics.
func (c controls) Counts() *exchange.Counts { return &c.app.counts }

// StopBy returns the deadline of the shutdown, or the zero time before that.
func (c controls) StopBy() time.Time {
	c.app.serving.Lock()
	defer c.app.serving.Unlock()
	return c.app.stopBy
}

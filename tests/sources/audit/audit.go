// Package audit is a module as a company would share it among its services.
package audit

import (
	"context"
	"embed"
	"time"

	"github.com/shallot/shallot/cmd/cli"
	"github.com/shallot/shallot/config"
	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/di"
)

//go:embed defaults.yaml
var files embed.FS

// Register gives a service the module's components, and their configuration.
func Register(app *core.App, c *di.Container) {
	cfg, _ := config.LoadFS(files, "defaults.yaml") // the App reports its mistakes
	app.Defaults(cfg)
	di.Settings[Settings](c, "audit")
	c.Provide(Open)
	c.Register("audit-sweep", NewSweep)
	cli.Command(app, "audit:migrate", "Create the audit tables", (*DB).Migrate)
}

// Settings say where the log is kept.
type Settings struct {
	DSN  config.Secret `validate:"required"`
	Keep time.Duration `validate:"min=1h"`
}

// DB stands for the module's database.
type DB struct{ Settings }

// Open connects to it.
func Open(s Settings) *DB { return &DB{s} }

// Migrate is a command.
func (*DB) Migrate(ctx context.Context) error { return ctx.Err() }

// Sweep is a worker.
type Sweep struct{ *DB }

// NewSweep needs the database.
func NewSweep(db *DB) *Sweep { return &Sweep{db} }

// Run waits for the shutdown.
func (*Sweep) Run(ctx context.Context) error {
	<-ctx.Done()
	return nil
}

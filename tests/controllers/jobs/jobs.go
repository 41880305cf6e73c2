// Package jobs has settings and workers, declared by directives.
package jobs

import (
	"context"
	"fmt"
	"time"

	"github.com/shallot/shallot/config"
)

// DB is the section db of the settings.
//
//shallot:settings db
type DB struct {
	DSN  config.Secret `validate:"required" doc:"Where the database is."`
	Pool int           `default:"10" validate:"min=1"`
}

// Store stands for a database.
type Store struct{ Sweeps chan int }

// OpenStore takes its settings like any other dependency.
//
//shallot:component
func OpenStore(db DB) (*Store, error) {
	return &Store{Sweeps: make(chan int, db.Pool)}, nil
}

// DeleteExpired reports each sweep.
func (s *Store) DeleteExpired(ctx context.Context) error {
	select {
	case s.Sweeps <- cap(s.Sweeps):
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

// CleanupOptions are given by an entry under workers.
type CleanupOptions struct {
	Every time.Duration `default:"1h"`
}

// Cleanup sweeps the store.
//
//shallot:worker cleanup
type Cleanup struct {
	store *Store
	every time.Duration
}

// NewCleanup is found by its name.
func NewCleanup(store *Store, o CleanupOptions) *Cleanup { return &Cleanup{store, o.Every} }

// Run sweeps until ctx is done.
func (c *Cleanup) Run(ctx context.Context) error {
	for {
		if err := c.store.DeleteExpired(ctx); err != nil {
			return err
		}
		select {
		case <-ctx.Done():
			return nil
		case <-time.After(c.every):
		}
	}
}

// Idle has no constructor.
//
//shallot:worker
type Idle struct{}

// Run ends at once.
func (Idle) Run(context.Context) error { return nil }

type once func(context.Context) error

func (o once) Run(ctx context.Context) error { return o(ctx) }

//shallot:worker
func firstSweep(store *Store) (once, func()) {
	return store.DeleteExpired, func() { close(store.Sweeps) }
}

// Migrate brings the database up to date.
//
//shallot:command migrate
func Migrate(ctx context.Context, store *Store, args []string) error {
	if len(args) > 0 {
		return fmt.Errorf("there is no step %q", args[0])
	}
	return store.DeleteExpired(ctx)
}

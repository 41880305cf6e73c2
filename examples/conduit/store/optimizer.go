package store

import (
	"context"
	"log/slog"
	"time"
)

// OptimizerOptions is what `with` gives to the worker.
type OptimizerOptions struct {
	Every time.Duration `yaml:"every" default:"24h" validate:"min=1s" doc:"The time between two runs."`
}

// Optimizer is a worker that refreshes the statistics by which SQLite plans queries.
type Optimizer struct {
	db    *DB
	log   *slog.Logger
	every time.Duration
}

// NewOptimizer returns the worker.
//
//shallot:component optimizer
func NewOptimizer(db *DB, log *slog.Logger, o OptimizerOptions) *Optimizer {
	return &Optimizer{db, log, o.Every}
}

// Run only logs a failure, since returning it would stop the service.
func (o *Optimizer) Run(ctx context.Context) error {
	for {
		// The mask has it look at every table, not only at those that were queried lately.
		if err := o.db.exec(ctx, `PRAGMA optimize = 0x10002`); err != nil && ctx.Err() == nil {
			o.log.Warn("the database was not optimized", "error", err)
		}
		select {
		case <-ctx.Done():
			return nil
		case <-time.After(o.every):
		}
	}
}

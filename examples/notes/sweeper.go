package main

import (
	"context"
	"database/sql"
	"log/slog"
	"time"
)

// Sweeper deletes old notes.
//
//shallot:worker
type Sweeper struct {
	db   *sql.DB
	keep time.Duration
}

// NewSweeper gets its parameters from the container.
func NewSweeper(db *sql.DB, s Settings) *Sweeper { return &Sweeper{db, s.Keep} }

// Run sweeps once a minute, until the service stops.
func (s *Sweeper) Run(ctx context.Context) error {
	for {
		_, err := s.db.ExecContext(ctx, `DELETE FROM notes WHERE created < ?`, time.Now().Add(-s.keep).Unix())
		if err != nil && ctx.Err() == nil {
			slog.Warn("old notes were not deleted", "error", err)
		}
		select {
		case <-ctx.Done():
			return nil
		case <-time.After(time.Minute):
		}
	}
}

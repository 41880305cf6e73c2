// Package store keeps Conduit's data in SQLite. It knows nothing of HTTP.
//
// A parameter named viewer is the ID of the user who is looking, or "" for a stranger.
package store

import (
	"context"
	"database/sql"
	_ "embed" // for the schema
	"errors"
	"fmt"
	"strings"

	_ "modernc.org/sqlite" // the driver

	"github.com/shallot/shallot/config"
)

//go:embed schema.sql
var schema string

// driverOptions are in the DSN so that a reopened connection has them too.
const driverOptions = "_pragma=busy_timeout(5000)&_pragma=foreign_keys(1)&_pragma=journal_mode(WAL)&_txlock=immediate&_time_format=sqlite"

// Settings says where the database is.
//
//shallot:settings db
type Settings struct {
	DSN config.Secret `validate:"required" doc:"A file's name, a file: URI, or :memory:."`
}

// DB is the database.
type DB struct{ pool *sql.DB }

// Open opens the database, and makes the tables that it lacks.
//
//shallot:component
func Open(s Settings) (*DB, error) {
	separator := "?"
	if strings.Contains(string(s.DSN), "?") {
		separator = "&"
	}
	pool, err := sql.Open("sqlite", string(s.DSN)+separator+driverOptions)
	if err != nil {
		return nil, err
	}
	// SQLite takes one writer at a time. On one connection, requests wait their turn
	// and never find the database locked.
	pool.SetMaxOpenConns(1)
	if _, err := pool.Exec(schema); err != nil {
		return nil, errors.Join(fmt.Errorf("open the database: %w", err), pool.Close())
	}
	return &DB{pool}, nil
}

// Close is called by the container, after the last request and the worker have ended.
func (db *DB) Close() error { return db.pool.Close() }

type txKey struct{}

// InTransaction calls fn, and commits if it returns nil. Every method that is given
// fn's context takes part in the transaction.
func (db *DB) InTransaction(ctx context.Context, fn func(context.Context) error) error {
	if ctx.Value(txKey{}) != nil {
		return fn(ctx)
	}
	tx, err := db.pool.BeginTx(ctx, nil)
	if err != nil {
		return err
	}
	defer func() { _ = tx.Rollback() }() // It does nothing after a commit.
	if err := fn(context.WithValue(ctx, txKey{}, tx)); err != nil {
		return err
	}
	return tx.Commit()
}

type conn interface {
	ExecContext(ctx context.Context, query string, args ...any) (sql.Result, error)
	QueryContext(ctx context.Context, query string, args ...any) (*sql.Rows, error)
}

// conn returns the context's transaction, or else the pool.
func (db *DB) conn(ctx context.Context) conn {
	if tx, ok := ctx.Value(txKey{}).(*sql.Tx); ok {
		return tx
	}
	return db.pool
}

func (db *DB) exec(ctx context.Context, query string, args ...any) error {
	_, err := db.conn(ctx).ExecContext(ctx, query, args...)
	return err
}

// all returns a query's rows, and never a nil slice. columns says where in a T each column goes.
func all[T any](ctx context.Context, db *DB, columns func(*T) []any, query string, args ...any) ([]T, error) {
	rows, err := db.conn(ctx).QueryContext(ctx, query, args...)
	if err != nil {
		return nil, err
	}
	defer func() { _ = rows.Close() }()
	list := []T{}
	for rows.Next() {
		var item T
		if err := rows.Scan(columns(&item)...); err != nil {
			return nil, err
		}
		list = append(list, item)
	}
	return list, rows.Err()
}

// one returns a query's first row, or else the error missing.
func one[T any](ctx context.Context, db *DB, missing error, columns func(*T) []any, query string, args ...any) (item T, err error) {
	list, err := all(ctx, db, columns, query, args...)
	switch {
	case err != nil:
		return item, err
	case len(list) == 0:
		return item, missing
	}
	return list[0], nil
}

// single is the columns of a row that has just one.
func single[T any](value *T) []any { return []any{value} }

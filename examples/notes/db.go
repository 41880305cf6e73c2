package main

import (
	"database/sql"
	"errors"

	_ "modernc.org/sqlite" // the driver
)

const tables = `
CREATE TABLE IF NOT EXISTS users (name TEXT PRIMARY KEY, hash BLOB NOT NULL);
CREATE TABLE IF NOT EXISTS notes (
	id INTEGER PRIMARY KEY AUTOINCREMENT, owner TEXT NOT NULL, text TEXT NOT NULL,
	created INTEGER NOT NULL DEFAULT (unixepoch()))`

// OpenDB provides the *sql.DB.
//
//shallot:component
func OpenDB(s Settings) (*sql.DB, error) {
	db, err := sql.Open("sqlite", s.Database)
	if err != nil {
		return nil, err
	}
	db.SetMaxOpenConns(1) // SQLite takes one writer at a time.
	if _, err := db.Exec(tables); err != nil {
		return nil, errors.Join(err, db.Close())
	}
	return db, nil
}

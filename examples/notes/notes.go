package main

import (
	"context"
	"database/sql"
	"errors"

	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/middleware"
)

// NoteController serves each user's own notes.
//
//shallot:controller prefix=/notes
//shallot:middlewares auth transaction
type NoteController struct{}

// Note is what a client sends, and gets back.
type Note struct {
	ID   int64  `json:"id"`
	Text string `json:"text" validate:"required,max=500"`
}

// Create stores a note.
//
//shallot:post / status=201
func (*NoteController) Create(ctx context.Context, in *Note, tx *sql.Tx, user middleware.Claims) (*Note, error) {
	row := tx.QueryRowContext(ctx, `INSERT INTO notes (owner, text) VALUES (?, ?) RETURNING id`, user.Subject(), in.Text)
	err := row.Scan(&in.ID)
	return in, err
}

// NoteInput names a note.
type NoteInput struct {
	ID int64 `path:"id"`
}

// Show returns one of the caller's notes.
//
//shallot:get /{id}
func (*NoteController) Show(ctx context.Context, in *NoteInput, tx *sql.Tx, user middleware.Claims) (*Note, error) {
	note := &Note{ID: in.ID}
	err := tx.QueryRowContext(ctx, `SELECT text FROM notes WHERE id = ? AND owner = ?`, in.ID, user.Subject()).Scan(&note.Text)
	if errors.Is(err, sql.ErrNoRows) {
		return nil, handler.NewError(404, "no such note")
	}
	return note, err
}

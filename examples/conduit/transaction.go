package main

import (
	"context"
	"errors"

	"github.com/shallot/shallot/examples/conduit/store"
	"github.com/shallot/shallot/handler"
)

// Transaction makes all of a request's changes, or none.
type Transaction struct{ db *store.DB }

// NewTransaction returns the layer.
//
//shallot:component transaction
func NewTransaction(db *store.DB) *Transaction { return &Transaction{db} }

var errRefused = errors.New("the request was refused")

// Process commits unless the request fails or is refused. Nothing has been sent
// by then, so a commit that fails still becomes a 500.
func (t *Transaction) Process(req *handler.Request, next handler.Handler) (res handler.Response, err error) {
	// The body comes first, so that a slow client can't hold up the database.
	if _, err := req.ReadBody(1 << 20); err != nil {
		return res, err
	}
	err = t.db.InTransaction(req.Context(), func(ctx context.Context) error {
		if res, err = next.Handle(req.WithContext(ctx)); err == nil && res.Status() >= 400 {
			return errRefused
		}
		return err
	})
	if errors.Is(err, errRefused) {
		return res, nil
	}
	return res, err
}

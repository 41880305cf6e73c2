package main

import (
	"database/sql"

	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/pipeline"
)

// TxKey holds the request's transaction.
var TxKey = handler.NewKey[*sql.Tx]("tx")

// Transaction commits a request's changes unless it fails or is refused.
type Transaction struct{ db *sql.DB }

// NewTransaction gets the database from the container.
//
//shallot:component transaction
func NewTransaction(db *sql.DB) *Transaction { return &Transaction{db} }

// Contract says what inner layers and actions can count on.
func (*Transaction) Contract() pipeline.Contract {
	return pipeline.Contract{Provides: pipeline.Keys{TxKey}}
}

// Process runs the rest of the chain in a transaction.
func (t *Transaction) Process(req *handler.Request, next handler.Handler) (handler.Response, error) {
	// The body comes first, so that a slow client can't hold up the database.
	if _, err := req.ReadBody(1 << 20); err != nil {
		return handler.Response{}, err
	}
	tx, err := t.db.BeginTx(req.Context(), nil)
	if err != nil {
		return handler.Response{}, err
	}
	defer func() { _ = tx.Rollback() }() // It does nothing after a commit.
	res, err := next.Handle(TxKey.Set(req, tx))
	if err != nil || res.Status() >= 400 { // A refusal may be a response, and no error.
		return res, err
	}
	return res, tx.Commit()
}

package main

import (
	"errors"
	"net/http"
	"time"

	"github.com/golang-jwt/jwt/v5"

	"github.com/shallot/shallot/config"
	"github.com/shallot/shallot/examples/conduit/store"
	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/middleware"
	"github.com/shallot/shallot/pipeline"
)

// Tokens signs the tokens that the layers auth and viewer verify.
//
//shallot:settings tokens
type Tokens struct {
	Secret   config.Secret `validate:"required" doc:"The key of the tokens' signatures."`
	Lifetime time.Duration `default:"72h" validate:"min=1m" doc:"How long a token is good for."`
}

// Issue returns a token for a user.
func (t Tokens) Issue(userID string) (string, error) {
	claims := jwt.RegisteredClaims{Subject: userID, ExpiresAt: jwt.NewNumericDate(time.Now().Add(t.Lifetime))}
	return jwt.NewWithClaims(jwt.SigningMethodHS256, claims).SignedString([]byte(t.Secret))
}

// userKey holds whoever is signed in. A stranger is the zero User, who follows nobody.
var userKey = handler.NewKey[store.User]("user")

// Account loads the user of a verified token.
type Account struct{ db *store.DB }

// NewAccount returns the layer.
//
//shallot:component account
func NewAccount(db *store.DB) *Account { return &Account{db} }

// Contract lets actions take a store.User, and has the token verified first.
func (*Account) Contract() pipeline.Contract {
	return pipeline.Contract{Provides: pipeline.Keys{userKey}, After: []string{"auth", "viewer"}}
}

// Process lets a stranger pass, and refuses a token whose user doesn't exist.
func (a *Account) Process(req *handler.Request, next handler.Handler) (handler.Response, error) {
	id, ok := middleware.SubjectKey.Get(req)
	if !ok {
		return next.Handle(userKey.Set(req, store.User{}))
	}
	user, err := a.db.UserByID(req.Context(), id)
	if errors.Is(err, store.ErrNoUser) {
		req.StageHeader("WWW-Authenticate", "Token")
		return handler.Response{}, handler.NewError(http.StatusUnauthorized, "the token's user is unknown")
	} else if err != nil {
		return handler.Response{}, err
	}
	return next.Handle(userKey.Set(req, user))
}

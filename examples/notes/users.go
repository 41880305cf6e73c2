package main

import (
	"context"
	"database/sql"
	"errors"
	"time"

	"github.com/golang-jwt/jwt/v5"
	"golang.org/x/crypto/bcrypt"

	"github.com/shallot/shallot/handler"
)

// UserController signs users up and in.
//
//shallot:controller prefix=/
//shallot:middleware rate-limit with={limit: 10, per: 1m}
type UserController struct {
	db       *sql.DB
	settings Settings
}

// NewUserController gets its parameters from the container.
func NewUserController(db *sql.DB, s Settings) *UserController { return &UserController{db, s} }

// Credentials name a user. bcrypt takes 72 bytes at most.
type Credentials struct {
	Name     string `json:"name" validate:"required,max=40"`
	Password string `json:"password" validate:"ascii,min=8,max=72"`
}

// SignUp adds a user.
//
//shallot:post /signup
func (c *UserController) SignUp(ctx context.Context, in *Credentials) error {
	hash, err := bcrypt.GenerateFromPassword([]byte(in.Password), bcrypt.DefaultCost)
	if err != nil {
		return err
	}
	err = c.db.QueryRowContext(ctx, `INSERT OR IGNORE INTO users VALUES (?, ?) RETURNING 1`, in.Name, hash).Scan(new(int))
	if errors.Is(err, sql.ErrNoRows) {
		return handler.NewError(409, "the name is taken")
	}
	return err
}

// Login returns a token that is good for a day.
//
//shallot:post /login
func (c *UserController) Login(ctx context.Context, in *Credentials) (string, error) {
	var hash []byte
	err := c.db.QueryRowContext(ctx, `SELECT hash FROM users WHERE name = ?`, in.Name).Scan(&hash)
	if err != nil && !errors.Is(err, sql.ErrNoRows) {
		return "", err
	}
	if bcrypt.CompareHashAndPassword(hash, []byte(in.Password)) != nil {
		return "", handler.NewError(401, "wrong name or password")
	}
	claims := jwt.MapClaims{"sub": in.Name, "exp": time.Now().Add(24 * time.Hour).Unix()}
	return jwt.NewWithClaims(jwt.SigningMethodHS256, claims).SignedString([]byte(c.settings.Secret))
}

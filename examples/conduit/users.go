package main

import (
	"context"
	"errors"
	"net/http"

	"github.com/shallot/shallot/examples/conduit/store"
	"github.com/shallot/shallot/handler/apidoc"
	"github.com/shallot/shallot/handler/bind"
)

// UserController serves accounts. Hashing a password is slow, so its actions don't
// run in a transaction.
//
//shallot:controller prefix=/api
//shallot:without transaction
type UserController struct {
	db        *store.DB
	tokens    Tokens
	passwords Passwords
}

// NewUserController gets its parameters from the container.
func NewUserController(db *store.DB, tokens Tokens, passwords Passwords) *UserController {
	return &UserController{db, tokens, passwords}
}

// Describe adds to the OpenAPI document what a login's signature doesn't tell.
func (*UserController) Describe(op *apidoc.Operation) {
	if op.Path == "/api/users/login" {
		op.Refuse(http.StatusUnauthorized, "The email or the password is wrong.")
	}
}

// UserOutput is an account, with a new token.
type UserOutput struct {
	User struct {
		store.User
		Token string `json:"token"`
	} `json:"user"`
}

func (c *UserController) signIn(user store.User) (out UserOutput, err error) {
	out.User.User = user
	out.User.Token, err = c.tokens.Issue(user.ID)
	return out, err
}

// RegisterInput is a new account.
type RegisterInput struct {
	User struct {
		Username string `json:"username" validate:"required,max=100,excludes=/"`
		Email    string `json:"email" validate:"required,email"`
		Password string `json:"password" validate:"required,min=8"`
	} `json:"user"`
}

// Register opens an account.
//
//shallot:post /users status=201
func (c *UserController) Register(ctx context.Context, in *RegisterInput) (UserOutput, error) {
	hash, err := c.passwords.Hash(in.User.Password)
	if err != nil {
		return UserOutput{}, err
	}
	user, err := c.db.AddUser(ctx, in.User.Username, in.User.Email, hash)
	if err != nil {
		return UserOutput{}, err
	}
	return c.signIn(user)
}

// LoginInput is an account's credentials.
type LoginInput struct {
	User struct {
		Email    string `json:"email" validate:"required,email"`
		Password string `json:"password" validate:"required"`
	} `json:"user"`
}

// Login trades an email and a password for a token.
//
//shallot:post /users/login
func (c *UserController) Login(ctx context.Context, in *LoginInput) (UserOutput, error) {
	user, err := c.db.UserByEmail(ctx, in.User.Email)
	if err != nil && !errors.Is(err, store.ErrNoUser) {
		return UserOutput{}, err
	}
	if !c.passwords.Match(user.PasswordHash, in.User.Password) {
		return UserOutput{}, refuse(http.StatusUnauthorized, "credentials", "invalid")
	}
	return c.signIn(user)
}

// Show returns the caller's account.
//
//shallot:get /user
//shallot:middleware auth
func (c *UserController) Show(_ context.Context, _ *struct{}, me store.User) (UserOutput, error) {
	return c.signIn(me)
}

// UpdateUserInput has the parts of an account that are to change.
type UpdateUserInput struct {
	User struct {
		Username bind.Optional[string]  `json:"username" validate:"required,max=100,excludes=/"`
		Email    bind.Optional[string]  `json:"email" validate:"required,email"`
		Password bind.Optional[string]  `json:"password" validate:"required,min=8"`
		Bio      bind.Optional[*string] `json:"bio" doc:"Null or empty removes it."`
		Image    bind.Optional[*string] `json:"image" doc:"Null or empty removes it."`
	} `json:"user"`
}

// Update changes the caller's account.
//
//shallot:put /user
//shallot:middleware auth
func (c *UserController) Update(ctx context.Context, in *UpdateUserInput, me store.User) (out UserOutput, err error) {
	var hash bind.Optional[string]
	if hash.Sent = in.User.Password.Sent; hash.Sent {
		if hash.Value, err = c.passwords.Hash(in.User.Password.Value); err != nil {
			return out, err
		}
	}
	user, err := c.db.ChangeUser(ctx, me.ID, func(u *store.User) {
		u.Username = in.User.Username.Or(u.Username)
		u.Email = in.User.Email.Or(u.Email)
		u.PasswordHash = hash.Or(u.PasswordHash)
		u.Bio = in.User.Bio.Or(u.Bio)
		u.Image = in.User.Image.Or(u.Image)
	})
	if err != nil {
		return out, err
	}
	return c.signIn(user)
}

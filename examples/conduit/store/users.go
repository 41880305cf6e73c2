package store

import (
	"context"
	"crypto/rand"
)

// User is an account, as its owner sees it.
type User struct {
	ID           string  `json:"-"`
	Username     string  `json:"username"`
	Email        string  `json:"email"`
	PasswordHash string  `json:"-"`
	Bio          *string `json:"bio"`
	Image        *string `json:"image"`
}

const selectUser = `SELECT id, username, email, password, bio, image FROM users `

func (u *User) columns() []any {
	return []any{&u.ID, &u.Username, &u.Email, &u.PasswordHash, &u.Bio, &u.Image}
}

// UserByID returns a user, or [ErrNoUser].
func (db *DB) UserByID(ctx context.Context, id string) (User, error) {
	return one(ctx, db, ErrNoUser, (*User).columns, selectUser+`WHERE id = ?`, id)
}

// UserByEmail returns a user, or [ErrNoUser].
func (db *DB) UserByEmail(ctx context.Context, email string) (User, error) {
	return one(ctx, db, ErrNoUser, (*User).columns, selectUser+`WHERE email = ?`, email)
}

// AddUser returns a new user, or a [TakenError].
func (db *DB) AddUser(ctx context.Context, username, email, passwordHash string) (User, error) {
	// With a counter for an ID, a token from an earlier database would fit somebody else.
	u := User{ID: rand.Text(), Username: username, Email: email, PasswordHash: passwordHash}
	return u, db.InTransaction(ctx, func(ctx context.Context) error { return db.saveUser(ctx, u) })
}

// ChangeUser returns the user as change has left it, or a [TakenError].
func (db *DB) ChangeUser(ctx context.Context, id string, change func(*User)) (u User, err error) {
	err = db.InTransaction(ctx, func(ctx context.Context) error {
		if u, err = db.UserByID(ctx, id); err != nil {
			return err
		}
		change(&u)
		if err := db.saveUser(ctx, u); err != nil {
			return err
		}
		u, err = db.UserByID(ctx, id)
		return err
	})
	return u, err
}

func (db *DB) saveUser(ctx context.Context, u User) error {
	taken, err := all(ctx, db, single[TakenError], `
		SELECT iif(username = ?2, 'username', 'email') FROM users
		WHERE id != ?1 AND (username = ?2 OR email = ?3)`, u.ID, u.Username, u.Email)
	if err != nil {
		return err
	}
	if len(taken) > 0 {
		return taken[0]
	}
	return db.exec(ctx, `
		INSERT INTO users VALUES (?1, ?2, ?3, ?4, nullif(?5, ''), nullif(?6, ''))
		ON CONFLICT (id) DO UPDATE
		SET username = ?2, email = ?3, password = ?4, bio = excluded.bio, image = excluded.image`,
		u.ID, u.Username, u.Email, u.PasswordHash, u.Bio, u.Image)
}

package main

import (
	"crypto/pbkdf2"
	"crypto/rand"
	"crypto/sha256"
	"crypto/subtle"
	"fmt"
)

// Passwords hashes passwords with PBKDF2.
//
//shallot:settings passwords
type Passwords struct {
	Rounds int `default:"600000" validate:"min=1" doc:"The work of hashing a new password."`
}

// Hash returns the text to store, which has its own rounds and salt in it.
func (p Passwords) Hash(password string) (string, error) {
	return derive(password, p.Rounds, rand.Text())
}

// Match reports whether hash was made of password.
func (Passwords) Match(hash, password string) bool {
	var rounds int
	var salt string
	if _, err := fmt.Sscan(hash, &rounds, &salt); err != nil {
		return false
	}
	again, err := derive(password, rounds, salt)
	return err == nil && subtle.ConstantTimeCompare([]byte(again), []byte(hash)) == 1
}

func derive(password string, rounds int, salt string) (string, error) {
	key, err := pbkdf2.Key(sha256.New, password, []byte(salt), rounds, sha256.Size)
	return fmt.Sprintf("%d %s %x", rounds, salt, key), err
}

package main

import (
	"context"

	"github.com/shallot/shallot/examples/conduit/store"
)

// ProfileController serves what users see of each other.
//
//shallot:controller prefix=/api/profiles/{username}
type ProfileController struct{ db *store.DB }

// NewProfileController gets its parameters from the container.
func NewProfileController(db *store.DB) *ProfileController { return &ProfileController{db} }

// ProfileInput names a user.
type ProfileInput struct {
	Username string `path:"username"`
}

// ProfileOutput is one profile.
type ProfileOutput struct {
	Profile store.Profile `json:"profile"`
}

// Show returns a profile.
//
//shallot:get /
//shallot:middleware viewer
func (c *ProfileController) Show(ctx context.Context, in *ProfileInput, me store.User) (ProfileOutput, error) {
	profile, err := c.db.Profile(ctx, me.ID, in.Username)
	return ProfileOutput{profile}, err
}

// Follow adds a user's articles to the caller's feed.
//
//shallot:post /follow
//shallot:middleware auth
func (c *ProfileController) Follow(ctx context.Context, in *ProfileInput, me store.User) (ProfileOutput, error) {
	if err := c.db.Follow(ctx, me.ID, in.Username); err != nil {
		return ProfileOutput{}, err
	}
	return c.Show(ctx, in, me)
}

// Unfollow takes a user's articles out of the caller's feed.
//
//shallot:delete /follow
//shallot:middleware auth
func (c *ProfileController) Unfollow(ctx context.Context, in *ProfileInput, me store.User) (ProfileOutput, error) {
	if err := c.db.Unfollow(ctx, me.ID, in.Username); err != nil {
		return ProfileOutput{}, err
	}
	return c.Show(ctx, in, me)
}

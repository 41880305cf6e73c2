package store

import "context"

// Profile is a user, as a viewer sees them.
type Profile struct {
	ID        string  `json:"-"`
	Username  string  `json:"username"`
	Bio       *string `json:"bio"`
	Image     *string `json:"image"`
	Following bool    `json:"following"`
}

// These are about the user u and the viewer ?1.
const (
	isFollowed     = `EXISTS (SELECT 1 FROM follows WHERE follower = ?1 AND followed = u.id)`
	profileColumns = `u.id, u.username, u.bio, u.image, ` + isFollowed
)

func (p *Profile) columns() []any { return []any{&p.ID, &p.Username, &p.Bio, &p.Image, &p.Following} }

// Profile returns a profile, or [ErrNoProfile].
func (db *DB) Profile(ctx context.Context, viewer, username string) (Profile, error) {
	return one(ctx, db, ErrNoProfile, (*Profile).columns, `SELECT `+profileColumns+` FROM users u WHERE username = ?2`, viewer, username)
}

// Follow has the viewer follow a user, if there is one of that name.
func (db *DB) Follow(ctx context.Context, viewer, username string) error {
	return db.exec(ctx, `INSERT OR IGNORE INTO follows SELECT ?, id FROM users WHERE username = ?`, viewer, username)
}

// Unfollow undoes [DB.Follow].
func (db *DB) Unfollow(ctx context.Context, viewer, username string) error {
	return db.exec(ctx, `DELETE FROM follows WHERE follower = ? AND followed = (SELECT id FROM users WHERE username = ?)`, viewer, username)
}

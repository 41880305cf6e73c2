package store

// NotFoundError names the kind of thing that was asked for and doesn't exist.
type NotFoundError string

func (e NotFoundError) Error() string { return "no such " + string(e) }

// The things that may not be found.
const (
	ErrNoUser    NotFoundError = "user"
	ErrNoProfile NotFoundError = "profile"
	ErrNoArticle NotFoundError = "article"
	ErrNoComment NotFoundError = "comment"
)

// TakenError names a field whose value another user has.
type TakenError string

func (e TakenError) Error() string { return "the " + string(e) + " is taken" }

package store

import (
	"context"
	"time"
)

// Comment is a comment, as a viewer sees it.
type Comment struct {
	ID        int64     `json:"id"`
	Body      string    `json:"body"`
	CreatedAt time.Time `json:"createdAt"`
	UpdatedAt time.Time `json:"updatedAt"`
	Author    Profile   `json:"author"`
}

// A comment can't be edited, so it was updated when it was created.
const selectComments = `SELECT c.id, c.body, c.created, c.created, ` + profileColumns + `
	FROM comments c JOIN users u ON u.id = c.author WHERE c.article = ?2 `

func (c *Comment) columns() []any {
	return append([]any{&c.ID, &c.Body, &c.CreatedAt, &c.UpdatedAt}, c.Author.columns()...)
}

func (db *DB) articleID(ctx context.Context, slug string) (int64, error) {
	return one(ctx, db, ErrNoArticle, single[int64], `SELECT id FROM articles WHERE slug = ?`, slug)
}

// Comments returns an article's comments, the oldest first, or [ErrNoArticle].
func (db *DB) Comments(ctx context.Context, viewer, slug string) ([]Comment, error) {
	article, err := db.articleID(ctx, slug)
	if err != nil {
		return nil, err
	}
	return all(ctx, db, (*Comment).columns, selectComments+`ORDER BY c.id`, viewer, article)
}

// Comment returns one of an article's comments, or [ErrNoArticle] or [ErrNoComment].
func (db *DB) Comment(ctx context.Context, viewer, slug string, id int64) (Comment, error) {
	article, err := db.articleID(ctx, slug)
	if err != nil {
		return Comment{}, err
	}
	return one(ctx, db, ErrNoComment, (*Comment).columns, selectComments+`AND c.id = ?3`, viewer, article, id)
}

// AddComment returns a new comment, or [ErrNoArticle].
func (db *DB) AddComment(ctx context.Context, author, slug, body string) (Comment, error) {
	id, err := one(ctx, db, ErrNoArticle, single[int64], `
		INSERT INTO comments (article, author, body, created)
		SELECT id, ?, ?, ? FROM articles WHERE slug = ? RETURNING id`, author, body, time.Now().UTC(), slug)
	if err != nil {
		return Comment{}, err
	}
	return db.Comment(ctx, author, slug, id)
}

// DeleteComment removes a comment.
func (db *DB) DeleteComment(ctx context.Context, id int64) error {
	return db.exec(ctx, `DELETE FROM comments WHERE id = ?`, id)
}

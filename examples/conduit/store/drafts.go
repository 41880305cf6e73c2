package store

import (
	"context"
	"crypto/rand"
	"strings"
	"time"
	"unicode"
)

// Draft is what an author writes of an article. Saving one takes several
// statements, so do it in a transaction.
type Draft struct {
	Title       string
	Description string
	Body        string
	Tags        []string
}

// AddArticle publishes a draft, and returns its slug.
func (db *DB) AddArticle(ctx context.Context, author string, d Draft) (string, error) {
	slug, now := newSlug(d.Title), time.Now().UTC()
	id, err := one(ctx, db, nil, single[int64], `
		INSERT INTO articles (author, slug, title, description, body, created, updated)
		VALUES (?, ?, ?, ?, ?, ?, ?) RETURNING id`, author, slug, d.Title, d.Description, d.Body, now, now)
	if err != nil {
		return "", err
	}
	return slug, db.setTags(ctx, id, d.Tags)
}

// ChangeArticle replaces an article's text, and returns its slug, which follows the title.
func (db *DB) ChangeArticle(ctx context.Context, old Article, d Draft) (string, error) {
	slug := old.Slug
	if d.Title != old.Title {
		slug = newSlug(d.Title)
	}
	err := db.exec(ctx, `UPDATE articles SET slug = ?, title = ?, description = ?, body = ?, updated = ? WHERE id = ?`,
		slug, d.Title, d.Description, d.Body, time.Now().UTC(), old.ID)
	if err != nil {
		return "", err
	}
	return slug, db.setTags(ctx, old.ID, d.Tags)
}

// DeleteArticle removes an article with its tags, favorites and comments.
func (db *DB) DeleteArticle(ctx context.Context, id int64) error {
	return db.exec(ctx, `DELETE FROM articles WHERE id = ?`, id)
}

func (db *DB) setTags(ctx context.Context, article int64, tags []string) error {
	if err := db.exec(ctx, `DELETE FROM tags WHERE article = ?`, article); err != nil {
		return err
	}
	for _, tag := range tags {
		if err := db.exec(ctx, `INSERT OR IGNORE INTO tags VALUES (?, ?)`, article, tag); err != nil {
			return err
		}
	}
	return nil
}

// newSlug ends in random letters, since titles may repeat, and one may be "Feed".
func newSlug(title string) string {
	words := strings.FieldsFunc(title, func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) })
	return strings.ToLower(strings.Join(append(words, rand.Text()[:8]), "-"))
}

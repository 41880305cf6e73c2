package store

import (
	"context"
	"encoding/json"
	"fmt"
	"time"
)

// Summary is an article without its body.
type Summary struct {
	ID          int64     `json:"-"`
	Slug        string    `json:"slug"`
	Title       string    `json:"title"`
	Description string    `json:"description"`
	Tags        tagList   `json:"tagList"`
	CreatedAt   time.Time `json:"createdAt"`
	UpdatedAt   time.Time `json:"updatedAt"`
	Favorited   bool      `json:"favorited"`
	Favorites   int       `json:"favoritesCount"`
	Author      Profile   `json:"author"`
}

// Article is an article, as a viewer sees it.
type Article struct {
	Summary
	Body string `json:"body"`
}

const (
	summaryColumns = `a.id, a.slug, a.title, a.description,
		(SELECT json_group_array(name ORDER BY name) FROM tags WHERE article = a.id),
		a.created, a.updated,
		EXISTS (SELECT 1 FROM favorites WHERE article = a.id AND reader = ?1),
		(SELECT count(*) FROM favorites WHERE article = a.id), ` + profileColumns
	fromArticles = ` FROM articles a JOIN users u ON u.id = a.author `
)

func (s *Summary) columns() []any {
	own := []any{&s.ID, &s.Slug, &s.Title, &s.Description, &s.Tags, &s.CreatedAt, &s.UpdatedAt, &s.Favorited, &s.Favorites}
	return append(own, s.Author.columns()...)
}

func (a *Article) columns() []any { return append(a.Summary.columns(), &a.Body) }

// tagList is read from a column that holds a JSON array.
type tagList []string

func (l *tagList) Scan(column any) error { return json.Unmarshal(fmt.Append(nil, column), l) }

// Article returns an article, or [ErrNoArticle].
func (db *DB) Article(ctx context.Context, viewer, slug string) (Article, error) {
	return one(ctx, db, ErrNoArticle, (*Article).columns, `SELECT `+summaryColumns+`, a.body`+fromArticles+`WHERE a.slug = ?2`, viewer, slug)
}

// Filter chooses articles. The zero value chooses all.
type Filter struct {
	Tag        string
	Author     string // a username
	FavoriteOf string // a username
	Followed   bool   // only by authors whom the viewer follows
}

// Articles returns a page of articles, the newest first, and how many there are on all pages.
func (db *DB) Articles(ctx context.Context, viewer string, f Filter, limit, offset int) ([]Summary, int, error) {
	const chosen = fromArticles + `
		WHERE (?2 = '' OR a.id IN (SELECT article FROM tags WHERE name = ?2))
		AND (?3 = '' OR u.username = ?3)
		AND (?4 = '' OR a.id IN (SELECT article FROM favorites JOIN users ON id = reader WHERE username = ?4))
		AND (NOT ?5 OR ` + isFollowed + `)`
	args := []any{viewer, f.Tag, f.Author, f.FavoriteOf, f.Followed}
	count, err := one(ctx, db, nil, single[int], `SELECT count(*)`+chosen, args...)
	if err != nil {
		return nil, 0, err
	}
	page, err := all(ctx, db, (*Summary).columns, `SELECT `+summaryColumns+chosen+` ORDER BY a.id DESC LIMIT ?6 OFFSET ?7`, append(args, limit, offset)...)
	return page, count, err
}

// Tags returns the tags in use, the commonest first.
func (db *DB) Tags(ctx context.Context) ([]string, error) {
	return all(ctx, db, single[string], `SELECT name FROM tags GROUP BY name ORDER BY count(*) DESC, name`)
}

// Favorite makes an article one of the viewer's favorites, if there is one with that slug.
func (db *DB) Favorite(ctx context.Context, viewer, slug string) error {
	return db.exec(ctx, `INSERT OR IGNORE INTO favorites SELECT id, ? FROM articles WHERE slug = ?`, viewer, slug)
}

// Unfavorite undoes [DB.Favorite].
func (db *DB) Unfavorite(ctx context.Context, viewer, slug string) error {
	return db.exec(ctx, `DELETE FROM favorites WHERE reader = ? AND article = (SELECT id FROM articles WHERE slug = ?)`, viewer, slug)
}

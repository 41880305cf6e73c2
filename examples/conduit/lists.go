package main

import (
	"context"

	"github.com/shallot/shallot/examples/conduit/store"
)

// ListController serves the lists that a reader browses.
//
//shallot:controller prefix=/api
type ListController struct{ db *store.DB }

// NewListController gets its parameters from the container.
func NewListController(db *store.DB) *ListController { return &ListController{db} }

// Page is a part of a list.
type Page struct {
	Limit  int `query:"limit" default:"20" validate:"min=1" doc:"The most articles to return."`
	Offset int `query:"offset" validate:"min=0" doc:"How many articles to pass over."`
}

// SearchInput narrows the list of articles.
type SearchInput struct {
	Tag       string `query:"tag" doc:"Only articles with this tag."`
	Author    string `query:"author" doc:"Only articles by this user."`
	Favorited string `query:"favorited" doc:"Only this user's favorites."`
	Page
}

// ArticlesOutput is a page of articles, without their bodies.
type ArticlesOutput struct {
	Articles []store.Summary `json:"articles"`
	Count    int             `json:"articlesCount" doc:"How many there are on all pages."`
}

// Articles lists articles, the newest first.
//
//shallot:get /articles
//shallot:middleware viewer
func (c *ListController) Articles(ctx context.Context, in *SearchInput, me store.User) (ArticlesOutput, error) {
	return c.list(ctx, store.Filter{Tag: in.Tag, Author: in.Author, FavoriteOf: in.Favorited}, in.Page, me)
}

// Feed lists the articles of those whom the caller follows, the newest first.
//
//shallot:get /articles/feed
//shallot:middleware auth
func (c *ListController) Feed(ctx context.Context, in *Page, me store.User) (ArticlesOutput, error) {
	return c.list(ctx, store.Filter{Followed: true}, *in, me)
}

func (c *ListController) list(ctx context.Context, filter store.Filter, page Page, me store.User) (ArticlesOutput, error) {
	articles, count, err := c.db.Articles(ctx, me.ID, filter, page.Limit, page.Offset)
	return ArticlesOutput{articles, count}, err
}

// TagsOutput is a list of tags.
type TagsOutput struct {
	Tags []string `json:"tags"`
}

// Tags lists the tags in use, the commonest first.
//
//shallot:get /tags
func (c *ListController) Tags(ctx context.Context) (TagsOutput, error) {
	tags, err := c.db.Tags(ctx)
	return TagsOutput{tags}, err
}

package main

import (
	"context"
	"net/http"

	"github.com/shallot/shallot/examples/conduit/store"
	"github.com/shallot/shallot/handler/bind"
)

// ArticleController serves articles, one at a time.
//
//shallot:controller prefix=/api/articles
type ArticleController struct{ db *store.DB }

// NewArticleController gets its parameters from the container.
func NewArticleController(db *store.DB) *ArticleController { return &ArticleController{db} }

// ArticleInput names an article.
type ArticleInput struct {
	Slug string `path:"slug"`
}

// ArticleOutput is one article.
type ArticleOutput struct {
	Article store.Article `json:"article"`
}

// Show returns an article.
//
//shallot:get /{slug}
//shallot:middleware viewer
func (c *ArticleController) Show(ctx context.Context, in *ArticleInput) (ArticleOutput, error) {
	article, err := c.db.Article(ctx, caller(ctx).ID, in.Slug)
	return ArticleOutput{article}, err
}

// CreateArticleInput is a new article.
type CreateArticleInput struct {
	Article struct {
		Title       string   `json:"title" validate:"required,max=300"`
		Description string   `json:"description" validate:"required"`
		Body        string   `json:"body" validate:"required"`
		Tags        []string `json:"tagList" validate:"max=100,dive,required"`
	} `json:"article"`
}

// Create publishes an article.
//
//shallot:post / status=201
//shallot:middleware auth
func (c *ArticleController) Create(ctx context.Context, in *CreateArticleInput) (ArticleOutput, error) {
	slug, err := c.db.AddArticle(ctx, caller(ctx).ID, store.Draft(in.Article))
	if err != nil {
		return ArticleOutput{}, err
	}
	return c.Show(ctx, &ArticleInput{slug})
}

// UpdateArticleInput has the parts of an article that are to change.
type UpdateArticleInput struct {
	ArticleInput
	Article struct {
		Title       bind.Optional[string]   `json:"title" validate:"required,max=300"`
		Description bind.Optional[string]   `json:"description" validate:"required"`
		Body        bind.Optional[string]   `json:"body" validate:"required"`
		Tags        bind.Optional[[]string] `json:"tagList" validate:"required,max=100,dive,required"`
	} `json:"article"`
}

// Update changes one of the caller's articles. A new title gives it a new slug.
//
//shallot:put /{slug}
//shallot:middleware auth
func (c *ArticleController) Update(ctx context.Context, in *UpdateArticleInput) (ArticleOutput, error) {
	old, err := c.own(ctx, in.Slug)
	if err != nil {
		return ArticleOutput{}, err
	}
	slug, err := c.db.ChangeArticle(ctx, old, store.Draft{
		Title:       in.Article.Title.Or(old.Title),
		Description: in.Article.Description.Or(old.Description),
		Body:        in.Article.Body.Or(old.Body),
		Tags:        in.Article.Tags.Or(old.Tags),
	})
	if err != nil {
		return ArticleOutput{}, err
	}
	return c.Show(ctx, &ArticleInput{slug})
}

// Delete removes one of the caller's articles, with its comments.
//
//shallot:delete /{slug}
//shallot:middleware auth
func (c *ArticleController) Delete(ctx context.Context, in *ArticleInput) error {
	article, err := c.own(ctx, in.Slug)
	if err != nil {
		return err
	}
	return c.db.DeleteArticle(ctx, article.ID)
}

// Favorite adds an article to the caller's favorites.
//
//shallot:post /{slug}/favorite
//shallot:middleware auth
func (c *ArticleController) Favorite(ctx context.Context, in *ArticleInput) (ArticleOutput, error) {
	if err := c.db.Favorite(ctx, caller(ctx).ID, in.Slug); err != nil {
		return ArticleOutput{}, err
	}
	return c.Show(ctx, in)
}

// Unfavorite takes an article out of the caller's favorites.
//
//shallot:delete /{slug}/favorite
//shallot:middleware auth
func (c *ArticleController) Unfavorite(ctx context.Context, in *ArticleInput) (ArticleOutput, error) {
	if err := c.db.Unfavorite(ctx, caller(ctx).ID, in.Slug); err != nil {
		return ArticleOutput{}, err
	}
	return c.Show(ctx, in)
}

// own returns an article, if the caller wrote it.
func (c *ArticleController) own(ctx context.Context, slug string) (store.Article, error) {
	article, err := c.db.Article(ctx, caller(ctx).ID, slug)
	if err == nil && article.Author.ID != caller(ctx).ID {
		err = refuse(http.StatusForbidden, "article", "forbidden")
	}
	return article, err
}

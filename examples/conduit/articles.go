package main

import (
	"context"
	"net/http"

	"github.com/shallot/shallot/examples/conduit/store"
	"github.com/shallot/shallot/handler"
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
func (c *ArticleController) Show(ctx context.Context, in *ArticleInput, me store.User) (ArticleOutput, error) {
	article, err := c.db.Article(ctx, me.ID, in.Slug)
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
func (c *ArticleController) Create(ctx context.Context, in *CreateArticleInput, me store.User) (ArticleOutput, error) {
	slug, err := c.db.AddArticle(ctx, me.ID, store.Draft(in.Article))
	if err != nil {
		return ArticleOutput{}, err
	}
	return c.Show(ctx, &ArticleInput{slug}, me)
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
func (c *ArticleController) Update(ctx context.Context, in *UpdateArticleInput, me store.User, old Own) (ArticleOutput, error) {
	slug, err := c.db.ChangeArticle(ctx, old.Article, store.Draft{
		Title:       in.Article.Title.Or(old.Title),
		Description: in.Article.Description.Or(old.Description),
		Body:        in.Article.Body.Or(old.Body),
		Tags:        in.Article.Tags.Or(old.Tags),
	})
	if err != nil {
		return ArticleOutput{}, err
	}
	return c.Show(ctx, &ArticleInput{slug}, me)
}

// Delete removes one of the caller's articles, with its comments.
//
//shallot:delete /{slug}
//shallot:middleware auth
func (c *ArticleController) Delete(ctx context.Context, _ *ArticleInput, article Own) error {
	return c.db.DeleteArticle(ctx, article.ID)
}

// Favorite adds an article to the caller's favorites.
//
//shallot:post /{slug}/favorite
//shallot:middleware auth
func (c *ArticleController) Favorite(ctx context.Context, in *ArticleInput, me store.User) (ArticleOutput, error) {
	if err := c.db.Favorite(ctx, me.ID, in.Slug); err != nil {
		return ArticleOutput{}, err
	}
	return c.Show(ctx, in, me)
}

// Unfavorite takes an article out of the caller's favorites.
//
//shallot:delete /{slug}/favorite
//shallot:middleware auth
func (c *ArticleController) Unfavorite(ctx context.Context, in *ArticleInput, me store.User) (ArticleOutput, error) {
	if err := c.db.Unfavorite(ctx, me.ID, in.Slug); err != nil {
		return ArticleOutput{}, err
	}
	return c.Show(ctx, in, me)
}

// Own is the article in the path, which the caller wrote.
type Own struct{ store.Article }

// FindOwn runs for each action that takes an Own.
//
//shallot:scoped
func FindOwn(req *handler.Request, me store.User, db *store.DB) (Own, error) {
	article, err := db.Article(req.Context(), me.ID, req.Param("slug"))
	if err == nil && article.Author.ID != me.ID {
		err = refuse(http.StatusForbidden, "article", "forbidden")
	}
	return Own{article}, err
}

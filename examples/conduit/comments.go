package main

import (
	"context"
	"net/http"

	"github.com/shallot/shallot/examples/conduit/store"
)

// CommentController serves an article's comments.
//
//shallot:controller prefix=/api/articles/{slug}/comments
type CommentController struct{ db *store.DB }

// NewCommentController gets its parameters from the container.
func NewCommentController(db *store.DB) *CommentController { return &CommentController{db} }

// CommentsOutput is a list of comments.
type CommentsOutput struct {
	Comments []store.Comment `json:"comments"`
}

// List returns an article's comments, the oldest first.
//
//shallot:get /
//shallot:middleware viewer
func (c *CommentController) List(ctx context.Context, in *ArticleInput, me store.User) (CommentsOutput, error) {
	comments, err := c.db.Comments(ctx, me.ID, in.Slug)
	return CommentsOutput{comments}, err
}

// CreateCommentInput is a new comment.
type CreateCommentInput struct {
	ArticleInput
	Comment struct {
		Body string `json:"body" validate:"required"`
	} `json:"comment"`
}

// CommentOutput is one comment.
type CommentOutput struct {
	Comment store.Comment `json:"comment"`
}

// Create adds a comment to an article.
//
//shallot:post / status=201
//shallot:middleware auth
func (c *CommentController) Create(ctx context.Context, in *CreateCommentInput, me store.User) (CommentOutput, error) {
	comment, err := c.db.AddComment(ctx, me.ID, in.Slug, in.Comment.Body)
	return CommentOutput{comment}, err
}

// CommentInput names a comment.
type CommentInput struct {
	ArticleInput
	ID int64 `path:"id"`
}

// Delete removes one of the caller's comments.
//
//shallot:delete /{id}
//shallot:middleware auth
func (c *CommentController) Delete(ctx context.Context, in *CommentInput, me store.User) error {
	comment, err := c.db.Comment(ctx, me.ID, in.Slug, in.ID)
	if err != nil {
		return err
	}
	if comment.Author.ID != me.ID {
		return refuse(http.StatusForbidden, "comment", "forbidden")
	}
	return c.db.DeleteComment(ctx, comment.ID)
}

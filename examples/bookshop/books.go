package main

import (
	"context"
	"strconv"

	"github.com/shallot/shallot/handler/apidoc"
)

// BookController needs a sign-in, except where an action says otherwise.
//
//shallot:controller prefix=/books
//shallot:middleware auth
type BookController struct{ store *Store }

// NewBookController gets its store from the container.
func NewBookController(store *Store) *BookController { return &BookController{store} }

// SearchInput is the query of GET /books.
type SearchInput struct {
	Text  string `query:"q" doc:"Part of a title or of an author's name."`
	Limit int    `query:"limit" default:"20" validate:"min=1,max=100"`
}

// List finds books.
//
//shallot:get /
//shallot:without auth
//shallot:middleware etag
func (c *BookController) List(_ context.Context, in *SearchInput) ([]Book, error) {
	return c.store.Search(in.Text, in.Limit), nil
}

// BookInput names one book.
type BookInput struct {
	ID int `path:"id"`
}

// Show returns one book.
//
//shallot:get /{id:\d+}
//shallot:without auth
func (c *BookController) Show(_ context.Context, in *BookInput) (Book, error) {
	return c.store.Book(in.ID)
}

// AddInput is the body of POST /books.
type AddInput struct {
	Title  string `json:"title" validate:"required,max=200"`
	Author string `json:"author" validate:"required,max=200"`
	Stock  int    `json:"stock" default:"1" validate:"min=0"`
}

// Added is a new book, with its address as a header.
type Added struct {
	Book
	Location string `header:"Location" json:"-"`
}

// Add puts a book on the shelves.
//
//shallot:post / status=201
func (c *BookController) Add(_ context.Context, in *AddInput) (Added, error) {
	book := c.store.Add(Book{Title: in.Title, Author: in.Author, Stock: in.Stock})
	return Added{book, "/books/" + strconv.Itoa(book.ID)}, nil
}

// Describe adds the store's refusal, which no signature shows.
func (*BookController) Describe(op *apidoc.Operation) {
	if op.Path == "/books/{id}" {
		op.Refuse(404, "There is no such book.")
	}
}

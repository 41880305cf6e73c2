// Package notes has a typed action of each signature, declared by directives.
package notes

import (
	"context"
	"strconv"

	"github.com/shallot/shallot/handler"
)

// Note is an item of a body.
type Note struct {
	Text  string `json:"text" validate:"required"`
	Stars int    `json:"stars" default:"3"`
}

// Created is an output with a header.
type Created struct {
	Location string `header:"Location" json:"-"`
	ID       int    `json:"id"`
}

// ByID picks a note.
type ByID struct {
	ID int `path:"id"`
}

// Relabel has a map for its body.
type Relabel struct {
	ID     int               `path:"id"`
	Labels map[string]string `body:"json" validate:"max=2"`
}

// NoteController is an auto controller, to show what doesn't get a route.
//
//shallot:autocontroller prefix=/notes
type NoteController struct{}

// List has no input.
//
//shallot:get /
func (c *NoteController) List(context.Context) ([]Note, error) {
	return []Note{{Text: "milk", Stars: 1}}, nil
}

// Create has a status.
//
//shallot:post / status=201
func (c *NoteController) Create(_ context.Context, in *Note) (Created, error) {
	id := len(in.Text)
	return Created{Location: "/notes/" + strconv.Itoa(id), ID: id}, nil
}

// Import takes a slice.
//
//shallot:put / max_body=2KiB
func (c *NoteController) Import(_ context.Context, notes []Note) ([]Note, error) { return notes, nil }

// Label takes a map beside a parameter.
//
//shallot:put /{id}/labels
func (c *NoteController) Label(_ context.Context, in *Relabel) (map[string]string, error) {
	return in.Labels, nil
}

// Delete has no output.
//
//shallot:delete /{id}
func (c *NoteController) Delete(_ context.Context, in *ByID) error {
	if in.ID != 4 {
		return &handler.Error{Status: 404, Code: 10404, Message: "no such note"}
	}
	return nil
}

// Reindex has neither.
//
//shallot:post /reindex status=202
func (c *NoteController) Reindex(context.Context) error { return nil }

// Ping has an action's signature, but no directive.
func (c *NoteController) Ping(context.Context) error { return nil }

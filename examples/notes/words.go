package main

import (
	"context"
	"strings"
)

// WordController counts words.
//
//shallot:controller prefix=/words
type WordController struct{}

// CountInput is filled from the request, and validated.
type CountInput struct {
	Text string `query:"text" validate:"required"`
}

// CountOutput is sent as JSON.
type CountOutput struct {
	Words int `json:"words"`
}

// Count says how long a text is.
//
//shallot:get /count
func (*WordController) Count(_ context.Context, in *CountInput) (CountOutput, error) {
	return CountOutput{Words: len(strings.Fields(in.Text))}, nil
}

package openapi

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/shallot/shallot/internal/fields"
	"github.com/shallot/shallot/internal/startup/plan"
)

// Row is one line of an outline: a whole type, or one of its fields.
type Row struct {
	Name  string   `json:"name"`
	Place string   `json:"place"` // a part of the request or response
	Facts []string `json:"facts,omitempty"`
}

// Outline lists what a route's typed action takes and gives, for the inspect page.
// It names Go's types, and goes one level deep.
func Outline(r *plan.Route) (input, output []Row) {
	a := r.Action
	if a == nil {
		return nil, nil
	}
	for _, m := range a.In.Members {
		row := rowOf(m)
		if m.HasDefault {
			row.Facts = append(row.Facts, "default "+m.Default)
		}
		if m.Rules.Text != "" {
			row.Facts = append(row.Facts, m.Rules.Text)
		}
		input = append(input, row)
	}
	switch {
	case a.Raw:
		return input, []Row{{Name: a.Output.String(), Place: "as the action makes it"}}
	case a.Output == nil:
		return input, []Row{{Name: "no body", Place: fmt.Sprint("status ", r.Status)}}
	}
	output = []Row{{Name: a.Output.String(), Place: fmt.Sprint("status ", r.Status)}}
	members := a.Headers
	if item, _ := fields.Innermost(a.Output); !fields.EncodesItself(item) && !fields.IsStream(a.Output) {
		members = slices.Concat(members, fields.Sent(item))
	}
	for _, m := range members {
		output = append(output, rowOf(m))
	}
	return input, output
}

func rowOf(m fields.Member) Row {
	row := Row{cmp.Or(m.Key, "the body"), string(m.Source), []string{m.Type.String()}}
	if m.Doc != "" {
		row.Facts = append(row.Facts, m.Doc)
	}
	return row
}

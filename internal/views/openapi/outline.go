package openapi

import (
	"cmp"
	"fmt"
	"reflect"

	"github.com/shallot/shallot/internal/fields"
	"github.com/shallot/shallot/internal/signature"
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
	for _, f := range a.Fields {
		row := rowOf(cmp.Or(f.Key, "the body"), string(f.Source), f.StructField)
		if f.HasDefault {
			row.Facts = append(row.Facts, "default "+f.Default)
		}
		if f.Rules != "" {
			row.Facts = append(row.Facts, f.Rules)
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
	for _, f := range a.Headers {
		output = append(output, rowOf(f.Key, string(signature.Header), f.StructField))
	}
	if item, _ := fields.Innermost(a.Output); item.Kind() == reflect.Struct && (usage{}).codec(item) == nil {
		for _, m := range membersOf(item, usage{}) {
			output = append(output, rowOf(m.name, string(signature.JSON), m.StructField))
		}
	}
	return input, output
}

func rowOf(name, place string, f reflect.StructField) Row {
	row := Row{name, place, []string{f.Type.String()}}
	if doc := f.Tag.Get("doc"); doc != "" {
		row.Facts = append(row.Facts, doc)
	}
	return row
}

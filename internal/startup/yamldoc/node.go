// Package yamldoc reads YAML into nodes that know their place, and decodes those
// strictly into Go values.
package yamldoc

import (
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"github.com/shallot/shallot/internal/fault"
)

// Kind is the shape of a Node.
type Kind uint8

// The shapes.
const (
	Null Kind = iota
	Scalar
	List
	Map
	Invalid // its fault is reported elsewhere, so decoding passes over it
)

// Node is a YAML value with aliases, merge keys and variables resolved. Nodes
// are shared and never changed.
type Node struct {
	Kind   Kind
	Quoted bool
	// Commented is set for a Null that is followed by a comment such as #fff.
	Commented bool
	// Unknown is set for a scalar with an unset variable, which has a stand-in in Text.
	Unknown bool

	Tag   string // !!int, !!float or !!bool, if it was written; !!null for a Null that is spelled out
	At    fault.Pos
	Text  string
	Env   string  // the first variable that Text, or a list, was expanded from; or file:PATH
	Dir   string  // what a relative path in Text is relative to
	Keys  []*Node // of a map
	Items []*Node // of a list, or a map's values

	expected string   // a variable in the value that was written with no default
	lineEnd  string   // one whose value is a line with its end
	secrets  []string // the parts of Text that are secret by themselves
	missing  error    // why an Invalid value couldn't be expanded; see ReportMissing
	lay      string   // !override or !reset
	fromFile bool
}

// Get returns a map's value for key, or nil.
func (n *Node) Get(key string) *Node {
	if n != nil {
		for i, k := range n.Keys {
			if k.Text == key {
				return n.Items[i]
			}
		}
	}
	return nil
}

// Field is Get for the key of a struct's field, which may be spelled with other underscores.
func (n *Node) Field(key string) *Node {
	if exact := n.Get(key); exact != nil || n == nil {
		return exact
	}
	for i, k := range n.Keys {
		if strings.ReplaceAll(k.Text, "_", "") == strings.ReplaceAll(key, "_", "") {
			return n.Items[i]
		}
	}
	return nil
}

// ReportMissing reports the values in n that couldn't be expanded. That waits until
// they are known to count, since another source may replace them.
func (n *Node) ReportMissing(faults *fault.List) {
	n.Find(func(n *Node) bool {
		if n.missing != nil {
			faults.Addf(n.At, "%v", n.missing)
		}
		return false
	})
}

// Find returns the first node for which match holds, among n and all below it.
func (n *Node) Find(match func(*Node) bool) *Node {
	if n == nil || match(n) {
		return n
	}
	for _, children := range [][]*Node{n.Keys, n.Items} {
		for _, child := range children {
			if found := child.Find(match); found != nil {
				return found
			}
		}
	}
	return nil
}

// HasUnknown reports whether n, which may be nil, holds a stand-in for an unset variable.
func (n *Node) HasUnknown() bool { return n.Find(func(n *Node) bool { return n.Unknown }) != nil }

// Show describes n for a message, without revealing the environment.
func (n *Node) Show() string {
	switch {
	case n.Kind == Null:
		return "nothing"
	case n.Kind == List && n.Env != "":
		return "the list ${" + n.Env + "[]}"
	case n.Kind == List:
		return "a list"
	case n.Kind == Map:
		return "a map"
	case n.Env != "":
		return "the value of ${" + n.Env + "}"
	case len(n.Text) > 60:
		return strconv.Quote(n.Text[:60]) + "…"
	}
	return strconv.Quote(n.Text)
}

// Overlay returns the map base with the keys of over replacing its own.
func Overlay(base, over *Node) *Node {
	switch {
	case over == nil || over.Kind == Null:
		return base
	case base == nil || base.Kind != Map || over.Kind != Map:
		return over
	}
	merged := &Node{Kind: Map, At: over.At, Keys: slices.Clone(over.Keys), Items: slices.Clone(over.Items)}
	for i, key := range base.Keys {
		if over.Get(key.Text) == nil {
			merged.Keys, merged.Items = append(merged.Keys, key), append(merged.Items, base.Items[i])
		}
	}
	return merged
}

// FromValue returns the nodes for Go maps, slices and scalars, all placed at at.
func FromValue(value any, at fault.Pos) *Node {
	n := &Node{At: at}
	switch v := reflect.ValueOf(value); v.Kind() {
	case reflect.Invalid:
	case reflect.Map:
		n.Kind = Map
		values := map[string]any{}
		for key, item := range v.Seq2() {
			values[fmt.Sprint(key)] = item.Interface()
		}
		for _, key := range slices.Sorted(maps.Keys(values)) {
			n.Keys, n.Items = append(n.Keys, FromValue(key, at)), append(n.Items, FromValue(values[key], at))
		}
	case reflect.Slice, reflect.Array:
		n.Kind = List
		for _, item := range v.Seq2() {
			n.Items = append(n.Items, FromValue(item.Interface(), at))
		}
	case reflect.String:
		n.Kind, n.Text, n.Quoted = Scalar, v.String(), true
	default:
		n.Kind, n.Text = Scalar, fmt.Sprint(value)
	}
	return n
}

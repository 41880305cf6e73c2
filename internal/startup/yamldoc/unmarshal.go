package yamldoc

import (
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"

	"github.com/shallot/shallot/internal/fields"

	"gopkg.in/yaml.v3"

	"github.com/shallot/shallot/internal/fault"
)

// callbackUnmarshaler is the form of UnmarshalYAML that needs no import.
type callbackUnmarshaler interface {
	UnmarshalYAML(unmarshal func(any) error) error
}

// UnmarshalsYAML reports whether t has an UnmarshalYAML method that a Decoder calls.
func UnmarshalsYAML(t reflect.Type) bool {
	return fields.Has[yaml.Unmarshaler](t) || fields.Has[callbackUnmarshaler](t)
}

// unmarshal leaves n to v's own UnmarshalYAML method.
func (d *Decoder) unmarshal(n *Node, v reflect.Value) {
	if n.Find(func(n *Node) bool { return n.Kind == Invalid || n.Unknown }) != nil {
		return
	}
	start := fields.Copy(v)
	var entries []entry
	doc := n.toYAML(&entries)
	err := callUnmarshal(doc, v)
	if mismatch, ok := errors.AsType[*yaml.TypeError](err); ok {
		d.reportCause(n, v.Type(), strings.Join(mismatch.Errors, "; "))
	} else if err != nil {
		d.reportCause(n, v.Type(), err.Error())
	} else {
		d.warnOfUnreadKeys(doc, entries, start, v)
		resolvePaths(n, v)
	}
}

func callUnmarshal(doc *yaml.Node, v reflect.Value) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("UnmarshalYAML panicked: %v", cause)
		}
	}()
	return doc.Decode(v.Addr().Interface())
}

// entry is a key at any depth of a document, with its value as yaml.v3 has it.
type entry struct {
	key   *Node
	value *yaml.Node
}

// toYAML converts n back, and lists its entries.
func (n *Node) toYAML(entries *[]entry) *yaml.Node {
	y := &yaml.Node{Kind: yaml.ScalarNode, Line: n.At.Line, Column: n.At.Col, Value: n.Text, Tag: n.Tag}
	switch {
	case n.Kind == Null:
		y.Value, y.Tag = "", "!!null"
	case n.Kind == List:
		y.Kind = yaml.SequenceNode
	case n.Kind == Map:
		y.Kind = yaml.MappingNode
	case n.Env != "" && y.ShortTag() != "!!null":
		// Left plain, so that "${PORT}" can fill a number, as it does elsewhere.
	case n.Tag == "" && (n.Quoted || n.Env != ""):
		y.Style = yaml.DoubleQuotedStyle
	}
	y.Tag = y.ShortTag()
	for i, item := range n.Items {
		value := item.toYAML(entries)
		if n.Kind == Map {
			y.Content, *entries = append(y.Content, n.Keys[i].toYAML(entries)), append(*entries, entry{n.Keys[i], value})
		}
		y.Content = append(y.Content, value)
	}
	return y
}

// maxProbes bounds the calls that warnOfUnreadKeys makes for one value.
const maxProbes = 100

// warnOfUnreadKeys makes up for yaml.Node.Decode, which passes over unknown keys.
// It puts a node that nothing can decode in place of each value in turn. If the
// result is still the same, that value is never read.
func (d *Decoder) warnOfUnreadKeys(doc *yaml.Node, entries []entry, start, result reflect.Value) {
	for _, e := range entries[:min(len(entries), maxProbes)] {
		written := *e.value
		*e.value = yaml.Node{Kind: yaml.DocumentNode | yaml.AliasNode, Value: "?"}
		probe := fields.Copy(start)
		unread := callUnmarshal(doc, probe) == nil && reflect.DeepEqual(probe.Interface(), result.Interface())
		// The key of a set has no value to read, and a node that is kept shows the swap too.
		if *e.value = written; unread && written.Tag != "!!null" && !keepsNodes(result.Type(), 0) {
			d.warnf(fault.IdleOption, e.key, "the UnmarshalYAML method of %s doesn't read the key %s: correct it, or remove it", result.Type(), e.key.Show())
		}
	}
}

// keepsNodes reports whether a value of t may hold YAML to decode later.
func keepsNodes(t reflect.Type, depth int) bool {
	switch kind := t.Kind(); {
	case t == reflect.TypeFor[yaml.Node]():
		return true
	case depth > 4:
	case kind == reflect.Pointer || kind == reflect.Slice || kind == reflect.Map:
		return keepsNodes(t.Elem(), depth+1)
	case kind == reflect.Struct:
		return slices.ContainsFunc(slices.Collect(t.Fields()), func(f reflect.StructField) bool { return keepsNodes(f.Type, depth+1) })
	}
	return false
}

// resolvePaths does for the fields that UnmarshalYAML has filled what a Decoder
// does for those that it fills itself.
func resolvePaths(n *Node, v reflect.Value) {
	if n == nil || v.Kind() != reflect.Struct {
		return
	}
	for _, f := range fields.Members(v.Type(), fields.YAML) {
		field, written := v.FieldByIndex(f.Index), n.Get(f.Key)
		if n.Kind == Scalar {
			written = n // a short form, such as a file's name in place of {file: name}
		}
		if written != nil && field.Kind() == reflect.String && field.String() == written.Text {
			resolvePath(written, field)
		}
		resolvePaths(n.Get(f.Key), field)
	}
}

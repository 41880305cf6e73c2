package yamldoc

import (
	"slices"

	"gopkg.in/yaml.v3"

	"github.com/shallot/shallot/internal/fault"
)

// This file lays one document over another.

// The tags that say what becomes of the value beneath.
const (
	overrideTag = "!override"
	resetTag    = "!reset"
)

// takeLayTag removes !override or !reset from y, which is then read like any other value.
func (c *converter) takeLayTag(y *yaml.Node, n *Node) {
	if y.Style&yaml.TaggedStyle == 0 || y.Tag != overrideTag && y.Tag != resetTag {
		return
	}
	n.lay, y.Tag = y.Tag, ""
	y.Style &^= yaml.TaggedStyle
	y.Tag = y.ShortTag()
	if n.lay == resetTag && y.Tag != "!!null" && (y.Value != "" || len(y.Content) > 0) {
		c.Faults.Addf(n.At, "!reset removes the whole value beneath it, and takes none: to replace that, write !override on its key")
	}
}

// Join is how a value meets the one beneath it.
type Join int

// The joins.
const (
	Merge     Join = iota // maps merge by key, and any other value replaces
	Append                // lists are appended to
	Reference             // as Merge, where a name is short for {use: name}
	Section               // as Merge, where anything but a map is a mistake that mustn't be hidden
)

// Layering lays documents over each other.
type Layering struct {
	Faults *fault.List
	JoinAt func(path []string) Join
}

// Lay returns over, laid on under. Either may be nil, and so is the result if nothing is left.
func (l Layering) Lay(under, over *Node) *Node { return l.lay(under, over, nil) }

func (l Layering) lay(under, over *Node, path []string) *Node {
	switch {
	case over == nil:
		return under
	case over.lay == resetTag:
		if under == nil {
			l.Faults.Warnf(fault.IdleReset, over.At, "this !reset removes nothing, since no source beneath has that key: correct the key, or remove it")
		}
		return nil
	case over.lay == overrideTag || under == nil || under.Kind == Null:
		return l.alone(over)
	}
	switch join := l.JoinAt(path); {
	case over.Kind == Null && (under.Kind == Map || join == Append):
		// A key whose entries are all commented out must not remove a guard.
		if over.Tag == "!!null" {
			l.Faults.Warnf(fault.IdleReset, over.At, "null leaves the value at %s as it is: to remove that, write !reset", under.At)
		}
		return under
	case join == Append:
		return &Node{Kind: List, At: over.At, Items: slices.Concat(under.asList(), l.alone(over).asList())}
	case join == Section && under.Kind != Map:
		return under
	case join == Reference && over.Kind == Map && under.Kind == Scalar:
		return l.merge(MapOf("use", under), over, path)
	case under.Kind == Map && over.Kind == Map:
		return l.merge(under, over, path)
	}
	return l.alone(over)
}

// merge keeps the order of the keys beneath, and gives each the place where it was last written.
func (l Layering) merge(under, over *Node, path []string) *Node {
	keys, items := slices.Clone(under.Keys), slices.Clone(under.Items)
	index := make(map[string]int, len(keys))
	for i, key := range keys {
		index[key.Text] = i
	}
	for j, key := range over.Keys {
		i, shared := index[key.Text]
		if !shared {
			i, keys, items = len(keys), append(keys, key), append(items, nil)
		}
		keys[i], items[i] = key, l.lay(items[i], over.Items[j], append(slices.Clip(path), key.Text))
	}
	merged := &Node{Kind: Map, At: over.At}
	for i, item := range items {
		if item != nil {
			merged.Keys, merged.Items = append(merged.Keys, keys[i]), append(merged.Items, item)
		}
	}
	return merged
}

// alone returns n for where nothing is beneath it.
func (l Layering) alone(n *Node) *Node {
	switch {
	case n.Find(func(n *Node) bool { return n.lay == resetTag }) == nil:
		return n
	case n.Kind == Map:
		return l.merge(new(Node), n, nil)
	}
	list := *n
	list.Items = nil
	for _, item := range n.Items {
		if item = l.lay(nil, item, nil); item != nil {
			list.Items = append(list.Items, item)
		}
	}
	return &list
}

// asList returns a list's items, or the one value that stands in its place.
func (n *Node) asList() []*Node {
	if n.Kind == List {
		return n.Items
	}
	return []*Node{n}
}

// MapOf returns the map with one entry, which has value's place.
func MapOf(key string, value *Node) *Node {
	return &Node{Kind: Map, At: value.At, Keys: []*Node{{Kind: Scalar, Text: key, At: value.At}}, Items: []*Node{value}}
}

// Cut returns the place of the !override or !reset in n that discards what is beneath it at path.
func (n *Node) Cut(path ...string) (at fault.Pos, found bool) {
	switch {
	case n != nil && n.lay != "":
		return n.At, true
	case n == nil || len(path) == 0:
		return at, false
	}
	return n.Get(path[0]).Cut(path[1:]...)
}

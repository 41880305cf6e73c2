package yamldoc

import (
	"cmp"
	"regexp"

	"gopkg.in/yaml.v3"

	"github.com/shallot/shallot/internal/fault"
)

// converter turns one document into Nodes. An alias shares its anchor's Node,
// and is charged that Node's expanded size.
type converter struct {
	*Parser
	file, dir string
	anchors   map[*yaml.Node]anchor
}

type anchor struct {
	node *Node
	size size
}

func (c *converter) charge(at fault.Pos, more size) bool {
	if !c.total.fits() {
		return false
	}
	c.total = size{c.total.nodes + more.nodes, c.total.text + more.text}
	if c.total.nodes > MaxNodes {
		c.Faults.Addf(at, tooManyNodes)
	} else if c.total.text > MaxText {
		c.Faults.Addf(at, "the configuration exceeds the limit of 64 MiB of text after aliases and variables are expanded")
	}
	return c.total.fits()
}

func (c *converter) convert(y *yaml.Node) *Node {
	at := fault.Pos{File: c.file, Line: y.Line, Col: y.Column}
	if y.Kind == yaml.AliasNode {
		a, complete := c.anchors[y.Alias]
		if !complete && c.total.fits() {
			c.Faults.Addf(at, "the alias *%s is inside its own anchor", y.Value)
		}
		if !complete || !c.charge(at, a.size) {
			return &Node{Kind: Invalid, At: at}
		}
		return a.node
	}
	before := c.total
	n := &Node{At: at}
	switch c.takeLayTag(y, n); {
	case !c.charge(at, size{nodes: 1}):
		n.Kind = Invalid
	case y.Tag == resetTag+",":
		c.Faults.Addf(at, "inside {…}, write !reset null")
		n.Kind = Invalid
	case unsupportedTag(y):
		c.Faults.Addf(at, "the YAML tag %s is not supported (quote a value that starts with !)", y.Tag)
		n.Kind = Invalid
	case y.Kind == yaml.SequenceNode:
		n.Kind, n.Items = List, make([]*Node, 0, len(y.Content))
		var env, expected string
		for _, written := range y.Content {
			if item := c.convert(written); item.lay == overrideTag {
				c.Faults.Addf(item.At, "an item has nothing beneath it: to replace the whole list, write !override on its key")
			} else if item.Kind == List && item.Env != "" {
				n.Items = append(n.Items, item.Items...) // [a, "${MORE[]}"] is one list
				env, expected = cmp.Or(env, item.Env), cmp.Or(expected, item.expected)
			} else {
				n.Items = append(n.Items, item)
			}
		}
		if len(n.Items) == 0 { // no item is left to name the variable
			n.Env, n.expected = env, expected
		}
	case y.Kind == yaml.MappingNode:
		c.convertMap(y, n)
	case y.Tag != "!!null":
		n.Kind, n.Dir, n.Quoted = Scalar, c.dir, y.Style != 0
		c.expand(n, y.Value)
	case y.Value != "":
		n.Tag = y.Tag
	}
	c.applyTag(y, n)
	if y.Anchor != "" {
		c.anchors[y] = anchor{n, size{c.total.nodes - before.nodes, c.total.text - before.text}}
	}
	return n
}

// convertValue is convert, but doesn't quote a secret that YAML took for a tag.
func (c *converter) convertValue(key, value *yaml.Node) *Node {
	if unsupportedTag(value) && secretName(key.Value) {
		unnamed := *value
		unnamed.Tag = Hidden
		n := c.convert(&unnamed)
		c.anchors[value] = anchor{node: n}
		return n
	}
	return c.convert(value)
}

var valueLikeComment = regexp.MustCompile(`^#[^\s#]`)

func (c *converter) convertMap(y *yaml.Node, n *Node) {
	n.Kind = Map
	seen := make(map[string]*Node, len(y.Content)/2)
	add := func(key, value *Node) {
		seen[key.Text] = key
		n.Keys, n.Items = append(n.Keys, key), append(n.Items, value)
	}
	var merges []*Node
	for i := 0; i+1 < len(y.Content); i += 2 {
		if mistake := flowMistake(y, i); mistake != "" {
			c.Faults.Addf(fault.Pos{File: c.file, Line: y.Content[i].Line, Col: y.Content[i].Column}, "%s", mistake)
			n.Kind = Invalid
			continue
		}
		key, value := c.convert(y.Content[i]), c.convertValue(y.Content[i], y.Content[i+1])
		if value.Kind == Null && y.Content[i+1].Value == "" && y.Content[i+1].Anchor == "" {
			value.Commented = valueLikeComment.MatchString(y.Content[i].LineComment + y.Content[i+1].LineComment)
		}
		switch first := seen[key.Text]; {
		case y.Content[i].Tag == "!!merge" && value.Kind == List:
			merges = append(merges, value.Items...)
		case y.Content[i].Tag == "!!merge":
			merges = append(merges, value)
		case key.Kind == Invalid:
			key.ReportMissing(c.Faults)
		case key.fromFile:
			c.Faults.Addf(key.At, "a key can't come from a file, whose content is a secret")
		case key.Kind != Scalar:
			c.Faults.Addf(key.At, "a key must be text, not %s", key.Show())
		case first != nil:
			c.Faults.Addf(key.At, "duplicate key %s (first at line %d)", key.Show(), first.At.Line)
		default:
			add(key, value)
		}
	}
	for _, from := range merges {
		if from.Kind == Invalid {
			from.ReportMissing(c.Faults)
		} else if from.Kind != Map {
			c.Faults.Addf(n.At, "<< merges maps, not %s", from.Show())
		}
		for i, key := range from.Keys {
			if seen[key.Text] == nil {
				add(key, from.Items[i])
			}
		}
	}
}

package yamldoc

import (
	"bytes"
	"errors"
	"io"
	"regexp"
	"strconv"
	"strings"

	"gopkg.in/yaml.v3"

	"github.com/shallot/shallot/internal/fault"
)

// The limits on one configuration, over all its files.
const (
	MaxBytes = 16 << 20
	MaxNodes = 1_000_000
	MaxText  = 64 << 20 // with aliases and variables expanded
)

// Parser reads the files of one configuration.
type Parser struct {
	Faults *fault.List
	total  size // so far
}

// size measures a document with its aliases expanded.
type size struct{ nodes, text int }

func (s size) fits() bool { return s.nodes <= MaxNodes && s.text <= MaxText }

// Parse returns the document in data, which is Invalid if it can't be read.
// Relative paths in it will be relative to dir.
func (p *Parser) Parse(file, dir string, data []byte) *Node {
	whole := fault.Pos{File: file}
	invalid := &Node{Kind: Invalid, At: whole}
	data, line, err := toUTF8(data)
	if err != nil {
		p.Faults.Addf(fault.Pos{File: file, Line: line}, "%v", err)
		return invalid
	}
	if p.total.nodes+roughNodeCount(data) > MaxNodes {
		p.Faults.Addf(whole, tooManyNodes)
		return invalid
	}
	var root *yaml.Node
	for decoder := yaml.NewDecoder(bytes.NewReader(data)); ; {
		var doc yaml.Node
		switch err := decoder.Decode(&doc); {
		case errors.Is(err, io.EOF):
			if root == nil {
				return &Node{At: whole}
			}
			c := converter{Parser: p, file: file, dir: dir, anchors: map[*yaml.Node]anchor{}}
			if n := c.convert(root); p.total.fits() {
				return n
			}
			return invalid
		case err != nil:
			p.syntaxFault(file, data, err)
			return invalid
		case len(doc.Content) == 0 || doc.Content[0].Tag == "!!null" && doc.Content[0].Value == "":
			// A stray "---" at either end loses nothing.
		case root != nil:
			p.Faults.Addf(fault.Pos{File: file, Line: doc.Line}, `a second YAML document: remove the "---" and merge the two`)
			return invalid
		default:
			root = doc.Content[0]
		}
	}
}

const tooManyNodes = "the configuration exceeds the limit of 1,000,000 nodes after aliases are expanded"

var (
	yamlError    = regexp.MustCompile(`(?s)^yaml: (?:line (\d+): )?(.*)$`)
	yamlAnchor   = regexp.MustCompile(`^unknown anchor '(.*)' referenced`)
	parserErrors = regexp.MustCompile(`^did not find expected (key|'-' indicator|',' or|node content|<document start>)`)
)

func (p *Parser) syntaxFault(file string, data []byte, err error) {
	at, message := fault.Pos{File: file, Line: 1}, err.Error()
	if m := yamlError.FindStringSubmatch(message); m != nil {
		message = m[2]
		if line, err := strconv.Atoi(m[1]); err == nil && line > 0 {
			// yaml.v3 counts from 1 in its scanner's errors, and from 0 in its parser's.
			if at.Line = line; parserErrors.MatchString(message) {
				at.Line++
			}
		}
	}
	if m := yamlAnchor.FindStringSubmatch(message); m != nil {
		offset := max(bytes.Index(data, []byte("*"+m[1])), 0)
		at.Line = lineAt(data, offset)
		if key := data[bytes.LastIndexAny(data[:offset], "\n{,")+1 : offset]; secretName(string(key)) {
			message = "unknown anchor referenced (quote a value that starts with *)"
		}
	}
	lines := bytes.SplitN(data, []byte("\n"), at.Line+1)
	near := bytes.Join(lines[max(min(at.Line, len(lines))-2, 0):min(at.Line, len(lines))], nil)
	switch {
	case bytes.Contains(near, []byte("\u00a0")):
		message += " (this line or the one before has a no-break space, as in text copied from a web page)"
	case bytes.HasPrefix(lines[min(at.Line, len(lines))-1], []byte("```")):
		message += " (remove the Markdown fence)"
	case strings.Contains(message, "',' or"):
		message += ` (inside {…} or […], quote a value that has braces or brackets, such as "/users/{id}" or "${VAR}")`
	case strings.Contains(message, "cannot start any token"):
		message += " (indent with spaces, not tabs, and quote a value that starts with @ or %)"
	case strings.Contains(message, "alphabetic or numeric"):
		message += " (quote a value that starts with * or &)"
	case strings.Contains(message, "max depth"):
		message = "the nesting exceeds the limit of 10,000 levels"
	}
	p.Faults.Addf(at, "invalid YAML: %s", message)
}

func lineAt(data []byte, offset int) int { return bytes.Count(data[:offset], []byte("\n")) + 1 }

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
	switch {
	case !c.charge(at, size{nodes: 1}):
		n.Kind = Invalid
	case unsupportedTag(y):
		c.Faults.Addf(at, "the YAML tag %s is not supported (quote a value that starts with !)", y.Tag)
		n.Kind = Invalid
	case y.Kind == yaml.SequenceNode:
		n.Kind, n.Items = List, make([]*Node, len(y.Content))
		for i, item := range y.Content {
			n.Items[i] = c.convert(item)
		}
	case y.Kind == yaml.MappingNode:
		c.convertMap(y, n)
	case y.Tag != "!!null":
		n.Kind, n.Dir, n.Quoted = Scalar, c.dir, y.Style != 0
		var err error
		if n.Text, n.Env, err = expand(y.Value); err != nil {
			c.Faults.Addf(at, "%v", err)
			n.Kind = Invalid
		}
		c.charge(at, size{text: len(n.Text)})
	}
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

func unsupportedTag(y *yaml.Node) bool {
	return y.Style&yaml.TaggedStyle != 0 && (!strings.HasPrefix(y.Tag, "!!") || y.Tag == "!!binary")
}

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
		switch first := seen[key.Text]; {
		case y.Content[i].Tag == "!!merge" && value.Kind == List:
			merges = append(merges, value.Items...)
		case y.Content[i].Tag == "!!merge":
			merges = append(merges, value)
		case key.Kind == Invalid:
		case key.Kind != Scalar:
			c.Faults.Addf(key.At, "a key must be text, not %s", key.Show())
		case first != nil:
			c.Faults.Addf(key.At, "duplicate key %s (first at line %d)", key.Show(), first.At.Line)
		default:
			add(key, value)
		}
	}
	for _, from := range merges {
		if from.Kind != Map && from.Kind != Invalid {
			c.Faults.Addf(n.At, "<< merges maps, not %s", from.Show())
		}
		for i, key := range from.Keys {
			if seen[key.Text] == nil {
				add(key, from.Items[i])
			}
		}
	}
}

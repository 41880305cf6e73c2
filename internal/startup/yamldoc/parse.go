package yamldoc

import (
	"bytes"
	"cmp"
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
	// AllowUnset makes a value with an unset variable Unknown, instead of a fault.
	AllowUnset bool
	// Unset has the names of those variables.
	Unset []string
	// Lookup is nil for os.LookupEnv.
	Lookup func(name string) (string, bool)
	// Files has what each ${file:…} has read, by its path.
	Files map[string]SecretFile

	total size // so far
}

// size measures a document with its aliases expanded.
type size struct{ nodes, text int }

func (s size) fits() bool { return s.nodes <= MaxNodes && s.text <= MaxText }

// Parse is Read for a document that is laid over no other.
func (p *Parser) Parse(file, dir string, data []byte) *Node {
	doc := Layering{Faults: p.Faults}.Lay(nil, p.Read(file, dir, data))
	doc.ReportMissing(p.Faults)
	return cmp.Or(doc, new(Node))
}

// Read returns the document in data, which is Invalid if it can't be read.
// Relative paths in it will be relative to dir.
func (p *Parser) Read(file, dir string, data []byte) *Node {
	whole := fault.Pos{File: file}
	invalid := &Node{Kind: Invalid, At: whole}
	data, line, err := ToUTF8(data)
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
	case bytes.Contains(near, []byte("!reset}")) || bytes.Contains(near, []byte("!reset,")):
		message += " (inside {…}, write !reset null)"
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

package yamldoc

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"regexp"
	"strings"

	"github.com/shallot/shallot/internal/fault"
)

// StandInPrefix starts the text that stands in for an unset variable.
const StandInPrefix = "unset-"

var (
	variableName = regexp.MustCompile(`^[A-Za-z_][A-Za-z0-9_]*$`)
	listVariable = regexp.MustCompile(`^\$\{(\w+|file:[^-].*)\[\](.*)$`)
	// The forms of a shell, of Kubernetes and of Windows.
	foreignVariable = regexp.MustCompile(`^(?:\$(\w+)|\$\((\w+)\)|%(\w+)%)$`)
	upperSnake      = regexp.MustCompile(`^[A-Z]+(_[A-Z0-9]+)+$`)
)

// expand gives the scalar n its text, with ${VAR}, ${VAR:-default} and ${file:PATH} replaced. A
// default applies when VAR is unset or empty, and may hold variables itself. $${ is
// a literal ${. A text that is all ${VAR[]} or ${VAR[]:-default} makes n a list.
func (c *converter) expand(n *Node, text string) {
	if c.resemblesVariable(text) {
		// It may be a password after all, so it isn't shown.
		c.Faults.Warnf(fault.DoubtfulYAML, n.At, "this looks like a variable, but is taken as text: write it as ${NAME}")
	}
	var m []string
	if strings.HasPrefix(text, "${") { // which spares most values the search
		m = listVariable.FindStringSubmatch(text)
	}
	isList := m != nil && closingBrace(m[2]) == len(m[2])-1
	if isList {
		text = "${" + m[1] + m[2]
	}
	var err error
	if n.Text, err = c.substitute(n, text, 0); err != nil {
		n.Kind, n.missing = Invalid, err
	}
	more := size{text: len(n.Text)}
	if isList {
		more.nodes = strings.Count(n.Text, ",") + strings.Count(n.Text, "\n") + 1
	}
	if c.charge(n.At, more) && isList && err == nil {
		n.Items = n.split()
		n.Kind, n.Text, n.Unknown = List, "", false
	}
}

func (p *Parser) lookup(name string) (string, bool) {
	if p.Lookup == nil {
		return os.LookupEnv(name)
	}
	return p.Lookup(name)
}

func (p *Parser) resemblesVariable(text string) bool {
	m := foreignVariable.FindStringSubmatch(text)
	if m == nil {
		return false
	}
	name := m[1] + m[2] + m[3]
	_, set := p.lookup(name)
	return set || upperSnake.MatchString(name)
}

// substitute also notes in n where the text came from.
func (c *converter) substitute(n *Node, text string, depth int) (expanded string, err error) {
	if depth > 8 {
		return "", errors.New("${…} defaults exceed the limit of 8 levels")
	}
	var out strings.Builder
	for {
		before, after, found := strings.Cut(text, "${")
		if !found && out.Len() == 0 {
			return text, nil
		}
		out.WriteString(before)
		if !found {
			return out.String(), nil
		}
		if strings.HasSuffix(before, "$") {
			out.WriteByte('{')
			text = after
			continue
		}
		end := closingBrace(after)
		if end < 0 {
			return "", errors.New("${ has no closing } (write $${ for a literal ${)")
		}
		value, err := c.valueOf(n, after[:end], depth)
		if err != nil {
			return "", err
		}
		if out.WriteString(value); out.Len() > MaxBytes {
			return "", errors.New("the expanded value exceeds the limit of 16 MiB")
		}
		text = after[end+1:]
	}
}

// valueOf returns what ${inside} stands for.
func (c *converter) valueOf(n *Node, inside string, depth int) (string, error) {
	name, fallback, hasDefault := strings.Cut(inside, ":-")
	if list, ok := strings.CutSuffix(name, "[]"); ok && (variableName.MatchString(list) || strings.HasPrefix(list, "file:")) {
		return "", fmt.Errorf("${%s} gives a list, so it must be a whole value or list item, with no text around it", name)
	}
	if strings.HasPrefix(name, "file:") {
		return c.fileValue(n, inside[len("file:"):], depth)
	}
	if !variableName.MatchString(name) {
		return "", errors.New("a variable is written ${NAME} or ${NAME:-default} (write $${ for a literal ${)")
	}
	n.Env = cmp.Or(n.Env, name)
	if !hasDefault {
		n.expected = name
	}
	value, set := c.lookup(name)
	switch {
	case hasDefault && value == "":
		return c.substitute(n, fallback, depth+1)
	case !set && c.AllowUnset:
		return c.standIn(n, name), nil
	case !set:
		return "", fmt.Errorf("the environment variable %s is not set (set it, or write ${%s:-default})", name, name)
	}
	if line := strings.TrimRight(value, "\r\n"); line != value && !strings.Contains(line, "\n") { // a PEM block may end so
		n.lineEnd = name
	}
	if secretName(name) {
		n.secrets = append(n.secrets, value)
	}
	return value, nil
}

var unfitForHost = regexp.MustCompile(`[^a-z0-9]`)

// standIn returns text that is fit for a host name, and differs between variables.
func (p *Parser) standIn(n *Node, name string) string {
	n.Unknown, p.Unset = true, append(p.Unset, name)
	return StandInPrefix + unfitForHost.ReplaceAllString(strings.ToLower(name), "-") + "-value"
}

func closingBrace(text string) int {
	depth := 0
	for i := range len(text) {
		switch text[i] {
		case '{':
			depth++
		case '}':
			if depth--; depth < 0 {
				return i
			}
		}
	}
	return -1
}

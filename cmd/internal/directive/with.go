package directive

import (
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/shallot/shallot/internal/fault"
	"github.com/shallot/shallot/internal/startup/yamldoc"
)

// parseWith reads options as the configuration would.
func parseWith(text string) (map[string]any, error) {
	text = strings.TrimSpace(text)
	if strings.Contains(text, "${") {
		// Expanding it now would write the environment into generated code.
		return nil, errors.New("with can't use ${…}: give the reference a name under dependencies, and use that name here")
	}
	if !strings.HasPrefix(text, "{") || !strings.HasSuffix(text, "}") {
		return nil, errors.New("with takes a YAML map and comes last, as in: with={limit: 5, per: 1m}")
	}
	var faults fault.List
	root := (&yamldoc.Parser{Faults: &faults}).Parse("", "", []byte(text))
	if err := faults.Err(); err != nil {
		return nil, fmt.Errorf("with: %w", err)
	}
	options, ok := plain(root).(map[string]any)
	if !ok {
		return nil, errors.New("with takes a YAML map")
	}
	return options, nil
}

// plain returns the Go value from which yamldoc.FromValue makes n again.
func plain(n *yamldoc.Node) any {
	switch n.Kind {
	case yamldoc.Map:
		values := map[string]any{}
		for i, key := range n.Keys {
			values[key.Text] = plain(n.Items[i])
		}
		return values
	case yamldoc.List:
		items := []any{}
		for _, item := range n.Items {
			items = append(items, plain(item))
		}
		return items
	case yamldoc.Scalar:
		if i, err := strconv.ParseInt(n.Text, 10, 32); err == nil && !n.Quoted && strconv.FormatInt(i, 10) == n.Text {
			return int(i)
		}
		if f, err := strconv.ParseFloat(n.Text, 64); err == nil && !n.Quoted && strings.Contains(n.Text, ".") && fmt.Sprint(f) == n.Text {
			return f
		}
		if !n.Quoted && (n.Text == "true" || n.Text == "false") {
			return n.Text == "true"
		}
		return n.Text
	}
	return nil
}

package yamldoc

import (
	"slices"
	"strings"

	"github.com/shallot/shallot/internal/fault"
)

// Elsewhere returns the end of a message at a place about the map n: where those of
// its values stand that another file has given. It names the keys that the message
// does, if that names any.
func (n *Node) Elsewhere(at fault.Pos, message string) string {
	if n == nil || n.Kind != Map {
		return ""
	}
	words := strings.FieldsFunc(message, func(r rune) bool { return strings.ContainsRune(" :,.[]()\"", r) })
	named := func(key *Node) bool { return slices.Contains(words, key.Text) }
	all := !slices.ContainsFunc(n.Keys, named)
	var places []string
	for i, key := range n.Keys {
		other := n.Items[i].Find(func(n *Node) bool { return n.At.File != at.File })
		if other != nil && key.Env == "" && (all || named(key)) && len(places) < 5 {
			places = append(places, key.Text+" is set at "+other.At.String())
		}
	}
	if places == nil {
		return ""
	}
	return " (" + strings.Join(places, ", ") + ")"
}

package container

import (
	"slices"
	"strings"
	"unicode"

	"github.com/shallot/shallot/internal/startup/yamldoc"
)

// namesEmptyVariable reports whether a warning names an option that a variable
// has left empty. In `{redis: "${REDIS_URL:-}", fail: closed}`, fail has no effect
// on a laptop, but the file is right.
func namesEmptyVariable(warning string, with *yamldoc.Node) bool {
	words := strings.FieldsFunc(warning, func(r rune) bool { return r != '_' && !unicode.IsLetter(r) })
	return slices.ContainsFunc(words, func(word string) bool {
		n := with.Get(word)
		return n != nil && n.Env != "" && n.Text == "" && len(n.Items) == 0
	})
}

package yamldoc

import (
	"fmt"
	"strings"
	"unicode/utf8"

	"gopkg.in/yaml.v3"
)

// flowMistake says what is wrong with the key at m.Content[i], or returns "".
// Inside {…}, YAML reads both "a:b" and the "c" of "a: b, c" as keys without a
// value. That text is part of a value and may be secret, so it isn't quoted.
func flowMistake(m *yaml.Node, i int) string {
	if m.Style&yaml.FlowStyle == 0 || !bareKey(m.Content[i], m.Content[i+1]) {
		return ""
	}
	name, rest, hasColon := strings.Cut(m.Content[i].Value, ":")
	afterValue := i > 0 && plain(m.Content[i-1])
	switch {
	case afterValue && (!hasColon || strings.HasPrefix(rest, "//")):
		return fmt.Sprintf("inside {…}, a comma ends the value of %q: quote the whole value, or write a list as […]", m.Content[i-2].Value)
	case hasColon:
		return fmt.Sprintf("the colon after %q needs a space after it", name)
	}
	return ""
}

// plain reports whether y is text without quotes.
func plain(y *yaml.Node) bool { return y.Kind == yaml.ScalarNode && y.Style == 0 && y.Value != "" }

// bareKey reports whether there is no room for ": " between a key and its empty value.
func bareKey(key, value *yaml.Node) bool {
	return plain(key) && value.Kind == yaml.ScalarNode && value.Style == 0 && value.Value == "" &&
		value.Line == key.Line && value.Column-key.Column-utf8.RuneCountInString(key.Value) < 2
}

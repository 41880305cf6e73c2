package yamldoc

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gopkg.in/yaml.v3"
)

func TestVariablesAreExpandedInsideScalars(t *testing.T) {
	t.Setenv("SET", "a: [b]\n- c")
	t.Setenv("EMPTY", "")
	for text, want := range map[string]string{
		"${SET}":              "a: [b]\n- c",
		"<${EMPTY}>":          "<>",
		"${EMPTY:-x}":         "x",
		"${UNSET:-h:1}/p":     "h:1/p",
		"${UNSET:-${EMPTY}}y": "y",
		"$${SET}":             "${SET}",
		"$2a$10$hash":         "$2a$10$hash",
	} {
		assert.Equal(t, want, clean[string](t, text), text)
	}
}

func TestAMapsOwnKeysWinOverMergedOnesAndEarlierOverLater(t *testing.T) {
	maps := clean[[]map[string]int](t, "[&a {x: 1, y: 1}, &b {y: 2, z: 2}, {<<: [*a, *b], x: 3}]")
	assert.Equal(t, map[string]int{"x": 3, "y": 1, "z": 2}, maps[2])
}

func TestAnAliasIsChargedItsExpandedSize(t *testing.T) {
	text := "- &n0 [x, x]\n"
	for i := range 30 {
		text += fmt.Sprintf("- &n%d [*n%d, *n%[2]d]\n", i+1, i)
	}
	assert.Regexp(t, `^c.yaml:\d+:\d+: `+tooManyNodes+"$", read[any](text).faults)
}

func countNodes(y *yaml.Node) int {
	count := 1
	for _, child := range y.Content {
		count += countNodes(child)
	}
	return count
}

// An estimate that is too high would refuse a file that fits the limit.
func TestTheRoughNodeCountIsLowButNotFarOff(t *testing.T) {
	for _, item := range []string{
		"- a\n", "- [a, b, {c: d}]\n", "- k: 'a, [b], c: d'\n", "- \"x\\\", y: z\"\n", "- a # b: c, d: e, f: g\n",
		"- |\n  - a: b\n  - c: d\n", "- &x !!str a, b, c\n", "- http://host/a,b,c\n", "- {}\n",
	} {
		text := []byte(strings.Repeat(item, 50))
		var doc yaml.Node
		require.NoError(t, yaml.Unmarshal(text, &doc), item)
		assert.LessOrEqual(t, roughNodeCount(text), countNodes(&doc), item)
		assert.GreaterOrEqual(t, roughNodeCount(text), countNodes(&doc)/3, item)
	}
}

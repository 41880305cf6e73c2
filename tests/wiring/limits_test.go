package wiring_test

import (
	"fmt"
	"runtime"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/shallot/shallot/config"
	"github.com/shallot/shallot/core"
	"github.com/shallot/shallot/di"
	"github.com/shallot/shallot/pipeline"
)

// check plans yaml, and returns all the MiB that it allocated: a bound on both
// its memory and its work, and one that doesn't depend on the machine's load.
func check(yaml string) (mib float64, err error) {
	c := di.New()
	c.Register("page", newPage)
	c.Register("layer", func(PageOptions) pipeline.MiddlewareFunc { return pass })
	text := []byte(yaml)
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	cfg, _ := config.Parse("c.yaml", text)
	_, err = core.New(cfg, c).Check()
	runtime.ReadMemStats(&after)
	return float64(after.TotalAlloc-before.TotalAlloc) / (1 << 20), err
}

func repeat(count int, format string) string {
	var text strings.Builder
	for i := range count {
		text.WriteString(strings.ReplaceAll(format, "#", fmt.Sprint(i)))
	}
	return text.String()
}

const page = "handler: {use: page, with: {title: x}}"

func groups(depth int) string {
	return "routes: {http: " + strings.Repeat("{prefix: /g, routes: ", depth) + "{path: /, " + page + "}" + strings.Repeat("}", depth+1)
}

func layers(count int) string {
	return "middlewares:\n  http:\n" + repeat(count, "    - {use: layer, with: {title: t#}}\n")
}

func routes(count int) string {
	return "routes:\n  http:\n" + repeat(count, "    - {path: '/r#/{id}', handler: {use: page, with: {title: t#}}}\n")
}

func TestEachLimitRefusesCheaplyAndByName(t *testing.T) {
	aliases := "dependencies:\n  a0: &a0 [x, x, x, x, x, x, x, x, x, x]\n"
	for i := range 30 {
		aliases += fmt.Sprintf("  a%d: &a%d [%s]\n", i+1, i+1, strings.Repeat(fmt.Sprintf("*a%d, ", i), 10))
	}
	chain := "dependencies:\n"
	for i := range 5_000 {
		chain += fmt.Sprintf("  d%d: d%d\n", i, i+1)
	}
	for name, c := range map[string]struct{ yaml, want string }{
		"size":         {strings.Repeat("#", 16<<20+1), "limit of 16 MiB"},
		"aliases":      {aliases, "limit of 1,000,000 nodes"},
		"aliased text": {"routes: [&a " + strings.Repeat("x", 1<<20) + strings.Repeat(", *a", 5_000) + "]", "limit of 64 MiB of text"},
		"bindings":     {chain + "  d5000: page", "limit of 32 bindings in a row"},
		"flow nodes":   {"routes: [" + strings.Repeat("a,", 8_000_000) + "]", "limit of 1,000,000 nodes"},
		"block nodes":  {strings.Repeat("- a\n", 4_000_000), "limit of 1,000,000 nodes"},
		"nesting":      {strings.Repeat("[", 500_000), "limit of 10,000 levels"},
		"groups":       {groups(33), "limit of 32 nested levels"},
		"many groups":  {groups(4_000), "limit of 32 nested levels"},
		"layers":       {layers(257) + routes(1_000), "limit of 256 layers"},
		"many unknown": {"middlewares: {http: [" + repeat(20_000, "n#, ") + "]}", "only the first 200 mistakes"},
	} {
		mib, err := check(c.yaml)
		assert.ErrorContains(t, err, c.want, name)
		assert.Less(t, mib, 64.0, name)
	}
}

func TestJustUnderALimitIsAccepted(t *testing.T) {
	commas := strings.Repeat("a, b: [c], ", 1_100_000)
	for name, yaml := range map[string]string{
		"size":         strings.Repeat("#", 16<<20),
		"groups":       groups(32),
		"layers":       layers(256) + routes(1),
		"block scalar": "dependencies:\n  p:\n    use: page\n    with:\n      title: |\n        " + commas,
		"quoted":       `dependencies: {p: {use: page, with: {title: "` + commas + `"}}}`,
	} {
		_, err := check(yaml)
		assert.NoError(t, err, name)
	}
}

func TestCostGrowsLinearlyWithRoutes(t *testing.T) {
	small, err := check(layers(5) + routes(1_000))
	require.NoError(t, err)
	large, err := check(layers(5) + routes(8_000))
	require.NoError(t, err)
	assert.Less(t, large/small, 10.0)
}

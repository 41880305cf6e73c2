package pattern

import (
	"math/rand/v2"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/shallot/shallot/internal/serving/exchange"
)

func TestBadPatternsSayWhy(t *testing.T) {
	for text, want := range map[string]string{
		"users":                          `must start with "/"`,
		"/a/{id":                         `"{" is not closed`,
		"/a/id}":                         `"}" has no meaning here`,
		"/a/{}":                          "has no name",
		"/a/{id:}":                       "regular expression is empty",
		"/a/{id:(}":                      "missing closing )",
		`/a/{id:\bx}`:                    `no \b`,
		"/a/{id}/{id}":                   `"id" appears twice`,
		"/a/:id.json":                    "write {name}.ext",
		"/a/*/b":                         "must be the last segment",
		"/a*":                            "write %2A",
		"/a[/b]/c":                       "must come last",
		"/a[/b":                          "don't pair up",
		"/a[]":                           "is empty",
		"/a//b":                          "empty or dot segment",
		"/a/../b":                        "empty or dot segment",
		"/a?x=1":                         `"?" has no meaning here`,
		"/a%2Fb":                         "encoded slash",
		"/100%":                          "write %25",
		"/" + strings.Repeat("a", 5_000): "limit of 4096 bytes",
	} {
		_, err := new(Parser).Parse(text)
		assert.ErrorContains(t, err, want, text)
	}
}

func TestAPathIsSplitBeforeItIsDecoded(t *testing.T) {
	for target, want := range map[string][]string{
		"/a%2Fb/c":          {"a/b", "c"},
		"/a%252Fb":          {"a%2Fb"},
		"/a%2fb|c":          {"a/b|c"},
		"/%F3%B0%80%80%2Fb": {"\U000F0000/b"},
	} {
		u, err := url.ParseRequestURI(target)
		require.NoError(t, err)
		path := PathOf(u)
		var got []string
		for segment := range strings.SplitSeq(path.Text[1:], "/") {
			got = append(got, path.Restore(segment))
		}
		assert.Equal(t, want, got, target)
	}
}

// naive matches by one regular expression for each form, and no tree.
type naive struct {
	forms []*Form
	res   []*regexp.Regexp
	tree  Tree
}

func newNaive(texts []string) *naive {
	n, parser, shapes := new(naive), new(Parser), map[string]bool{}
	for _, text := range texts {
		p, err := parser.Parse(text)
		if err != nil {
			continue
		}
		for _, f := range p.Forms {
			if re, err := regexp.Compile(`\A(?:` + f.Shape() + `)\z`); err == nil && !shapes[f.Shape()] {
				shapes[f.Shape()] = true
				n.tree.Add(f, len(n.forms), nil)
				n.forms, n.res = append(n.forms, f), append(n.res, re)
			}
		}
	}
	return n
}

func (n *naive) check(t *testing.T, path string) (matched bool) {
	var indexes []int
	var forms []*Form
	for i, f := range n.forms {
		if !IsClean(path) {
			break
		}
		groups := n.res[i].FindStringSubmatch(path)
		require.Equal(t, groups != nil, f.Matches(path), "%s on %q", f.Shape(), path)
		if groups != nil {
			require.Equal(t, groups[1:], f.Values(path), "%s on %q", f.Shape(), path)
			indexes, forms = append(indexes, i), append(forms, f)
		}
	}
	id, found := n.tree.Find("GET", path)
	if forms == nil {
		require.False(t, found, "%q", path)
		return false
	}
	require.True(t, found, "%q", path)
	form := n.forms[id]
	require.Equal(t, n.forms[indexes[Order(forms)[0]]].Shape(), form.Shape(), "%q", path)
	for _, other := range forms {
		require.False(t, other.Outranks(form), "%s lost %q to %s", other.Shape(), path, form.Shape())
	}
	if form.Simple {
		x := exchange.New(nil, nil, &exchange.Route{Layout: &exchange.Layout{Gaps: form.Gaps(), Rest: form.Rest}}, path)
		for i, value := range form.Values(path) {
			require.Equal(t, value, x.Param(i), "parameter %d of %q", i, path)
		}
	}
	return true
}

func randomPattern(r *rand.Rand) string {
	segments := []string{"a", "b", "c", "d", "e", "1", "a.x", "{#}", ":#", `{#:\d+}`, "{#:[a-c1]+}", "{#}.x", "{#:.+}", `{#:a/\w}`, `{#:\d*}`}
	text := ""
	for range r.IntN(4) {
		text += "/" + segments[r.IntN(len(segments))]
	}
	text += []string{"", "", "", "/", "/*", "[/{#}]"}[r.IntN(6)]
	for name := 'p'; strings.Contains(text, "#"); name++ {
		text = strings.Replace(text, "#", string(name), 1)
	}
	return Join("", text)
}

func smallPaths() []string {
	paths, level := []string{}, []string{""}
	for range 4 {
		var next []string
		for _, prefix := range level {
			for _, segment := range []string{"a", "b", "1", "a.x", "z", "", ".."} {
				next = append(next, prefix+"/"+segment)
			}
		}
		paths, level = append(paths, next...), next
	}
	return paths
}

func TestTheTreeAgreesWithANaiveMatcher(t *testing.T) {
	r, paths, matched := rand.New(rand.NewPCG(1, 2)), smallPaths(), 0
	for range 150 {
		var texts []string
		for range 1 + r.IntN(25) {
			texts = append(texts, randomPattern(r))
		}
		n := newNaive(texts)
		for range 300 {
			if n.check(t, paths[r.IntN(1+r.IntN(len(paths)))]) {
				matched++
			}
		}
	}
	assert.Greater(t, matched, 10_000)
}

func TestSetRelationsAgreeWithEnumeration(t *testing.T) {
	r, paths, parser := rand.New(rand.NewPCG(3, 4)), slices.DeleteFunc(smallPaths(), func(p string) bool { return !IsClean(p) }), new(Parser)
	form := func() *Form {
		for {
			if p, err := parser.Parse(randomPattern(r)); err == nil {
				return p.Forms[0]
			}
		}
	}
	witnesses := 0
	for range 1_500 {
		a, b, c := form(), form(), form()
		wanted := func(path string) bool { return a.Matches(path) && b.Matches(path) && !c.Matches(path) }
		label := a.Shape() + "  " + b.Shape() + "  " + c.Shape()
		if path, found := Find([]*Form{a, b}, []*Form{c}); found {
			witnesses++
			require.True(t, IsClean(path) && wanted(path), "%q for %s", path, label)
		} else {
			require.False(t, slices.ContainsFunc(paths, wanted), label)
		}
		if a.Disjoint(b) {
			require.False(t, slices.ContainsFunc(paths, func(p string) bool { return a.Matches(p) && b.Matches(p) }), label)
		}
		if a.Covers(b) {
			require.False(t, slices.ContainsFunc(paths, func(p string) bool { return !a.Matches(p) && b.Matches(p) }), label)
		}
	}
	assert.Greater(t, witnesses, 100)
}

func TestLiteralsOfEveryLengthAreToldApart(t *testing.T) {
	var texts, paths []string
	for length := range 26 {
		for _, last := range []string{"a", "b", "\x01", "é"} {
			segment := strings.Repeat("a", length) + last
			texts = append(texts, "/"+segment, "/"+segment+"/"+segment)
			paths = append(paths, "/"+segment, "/"+segment+"/"+segment, "/"+segment+"\x00", "/"+segment+"/.", "/"+segment+"/"+segment+"c")
		}
	}
	n := newNaive(texts)
	for i, path := range paths {
		assert.Equal(t, i%5 < 2, n.check(t, path), "%q", path)
	}
}

func FuzzParse(f *testing.F) {
	for _, seed := range []string{"/", "/a/{b}/:c/*d", `/v{n:\d+}[/{x:^(a|b)$}[.json]]`, "/{p:.+}/raw", "/{rest...}", "/{h:[0-9a-f]{6}}", "/{", `/{a:\}}`} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		p, err := new(Parser).Parse(text)
		if err != nil || len(text) > 60 {
			return
		}
		for _, form := range p.Forms {
			if path, found := Find([]*Form{form}, nil); found && path != "" {
				require.True(t, form.Matches(path), "%q doesn't match its own example %q", text, path)
				require.Len(t, form.Values(path), len(form.Names))
			}
		}
	})
}

func FuzzMatch(f *testing.F) {
	f.Add("/a/:b/c /a/c/d /:e/c/f", "/a/c/f")
	f.Add(`/u/{id:\d+} /u/{name} /u/* /u/{p:.+}/raw /u[/]`, "/u/7/raw")
	f.Add("/a /b /c /d /e /f /{x}.y /*", "/f/../a")
	f.Fuzz(func(t *testing.T, patterns, path string) {
		// A regular expression reads a bad byte as U+FFFD, and a literal doesn't.
		if len(patterns) < 300 && !strings.Contains(strings.ToUpper(patterns), "%EF") && !strings.Contains(patterns, "\uFFFD") {
			newNaive(strings.Fields(patterns)).check(t, "/"+strings.TrimPrefix(path, "/"))
		}
	})
}

package project_test

import (
	"cmp"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/shallot/shallot/config"
)

func pages(t *testing.T) []string {
	t.Helper()
	files, err := filepath.Glob(filepath.Join(root, "docs", "*.md"))
	require.NoError(t, err)
	require.NotEmpty(t, files)
	return append(files, filepath.Join(root, "README.md"))
}

// blocks returns a page's fenced blocks in one language.
func blocks(t *testing.T, page, language string) (found []string) {
	for _, m := range regexp.MustCompile("(?ms)^```"+language+"\n(.*?)^```$").FindAllStringSubmatch(read(t, page), -1) {
		found = append(found, m[1])
	}
	return found
}

func squeezed(text string) string { return strings.Join(strings.Fields(text), " ") }

func TestGoInTheDocsIsTakenFromCompiledFiles(t *testing.T) {
	var sources []string
	require.NoError(t, filepath.WalkDir(root, func(path string, _ fs.DirEntry, err error) error {
		if strings.HasSuffix(path, ".go") {
			sources = append(sources, squeezed(read(t, path)))
		}
		return err
	}))
	for _, page := range pages(t) {
		for _, block := range blocks(t, page, "go") {
			quoted := slices.ContainsFunc(sources, func(source string) bool { return strings.Contains(source, squeezed(block)) })
			assert.True(t, quoted, "%s has code that no Go file has:\n%s", page, block)
		}
	}
}

func TestYAMLInTheDocsLoads(t *testing.T) {
	for _, page := range pages(t) {
		for _, block := range blocks(t, page, "yaml") {
			// The guide names the files of its service, whose tests load them.
			if first, rest, _ := strings.Cut(block, "\n"); filepath.Base(page) == "guide.md" {
				assert.Equal(t, read(t, filepath.Join(root, "examples/notes", strings.TrimPrefix(first, "# "))), rest)
				continue
			}
			for _, m := range regexp.MustCompile(`\$\{(\w+)\}`).FindAllStringSubmatch(block, -1) {
				t.Setenv(m[1], "value")
			}
			t.Setenv("DB_PASSWORD", "in place of its file")
			_, err := config.Parse(page, []byte(block))
			assert.NoError(t, err, block)
		}
	}
}

func TestTheGuideShowsItsServicesDockerfile(t *testing.T) {
	assert.Equal(t, []string{read(t, filepath.Join(root, "examples/notes/Dockerfile"))}, blocks(t, filepath.Join(root, "docs/guide.md"), "dockerfile"))
}

func TestLinksInTheDocsLeadSomewhere(t *testing.T) {
	readme := read(t, filepath.Join(root, "README.md"))
	for _, page := range pages(t) {
		if name := filepath.Base(page); name != "README.md" {
			assert.Contains(t, readme, "(docs/"+name+")", "the README's table leaves a page out")
		}
		prose := regexp.MustCompile("(?s)```.*?```|`[^`]*`").ReplaceAllString(read(t, page), "code")
		for _, m := range regexp.MustCompile(`\]\(([\w./-]*)(?:#([\w-]+))?\)`).FindAllStringSubmatch(prose, -1) {
			target := filepath.Join(filepath.Dir(page), cmp.Or(m[1], filepath.Base(page)))
			if _, err := os.Stat(target); assert.NoError(t, err, page) && m[2] != "" {
				assert.Regexp(t, "(?im)^#+ `?"+strings.ReplaceAll(m[2], "-", "[ -]")+"`?$", read(t, target), "%s links to #%s", page, m[2])
			}
		}
	}
}

package project_test

import (
	"io/fs"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/shallot/shallot/internal/testenv"
)

func TestEveryTestThatCanReadAVariableIgnoresTheShells(t *testing.T) {
	for line := range strings.Lines(run(t, root, nil, "go", "list", "-test", "-f", `{{.ImportPath}} {{join .Deps " "}}`, "./...")) {
		paths := strings.Fields(line)
		if strings.HasSuffix(paths[0], ".test") && slices.Contains(paths, module+"/internal/startup/yamldoc") {
			assert.True(t, slices.Contains(paths, module+"/internal/testenv"), "%s must import internal/testenv", paths[0])
		}
	}
}

func TestTheVariablesOfTheExamplesAndDocsAreHiddenFromTests(t *testing.T) {
	variable := regexp.MustCompile(`(?:\$\{|export )([A-Z][A-Z_]+)`)
	for _, folder := range []string{"examples", "docs", "cmd/internal/scaffold/templates", "tests/compat"} {
		require.NoError(t, filepath.WalkDir(filepath.Join(root, folder), func(path string, _ fs.DirEntry, err error) error {
			if err == nil && slices.Contains([]string{".yaml", ".md", ".tmpl"}, filepath.Ext(path)) {
				for _, m := range variable.FindAllStringSubmatch(read(t, path), -1) {
					assert.True(t, testenv.Hides(m[1]), "%s has %s: list it in internal/testenv", path, m[1])
				}
			}
			return err
		}))
	}
}

// Package project_test holds the project to what it promises about itself: its
// layers, its exported API, its docs, and its use from other modules.
package project_test

import (
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"io/fs"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/tools/go/packages"
)

const (
	module = "github.com/shallot/shallot"
	root   = "../.."
)

func run(t *testing.T, dir string, env []string, command ...string) string {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), command[0], command[1:]...)
	var stderr strings.Builder
	cmd.Dir, cmd.Stderr = dir, &stderr
	cmd.Env = append(cmd.Environ(), env...)
	out, err := cmd.Output()
	require.NoError(t, err, "%s\n%s", command, stderr.String())
	return strings.TrimSpace(string(out))
}

func linkedModules(t *testing.T, packages ...string) []string {
	t.Helper()
	out := run(t, root, nil, append([]string{"go", "list", "-deps", "-f", "{{with .Module}}{{.Path}}{{end}}"}, packages...)...)
	return slices.Compact(slices.Sorted(strings.FieldsSeq(out)))
}

func TestAServiceLinksOnlyWhatItUses(t *testing.T) {
	assert.Equal(t, []string{module}, linkedModules(t, "./handler", "./pipeline"))
	assert.Equal(t, []string{module, "go.uber.org/dig", "gopkg.in/yaml.v3"}, linkedModules(t, "./handler", "./pipeline", "./config", "./di", "./core"))
	linked := strings.Join(linkedModules(t, "./annotations", "./middleware", "./cmd/cli"), " ")
	for _, heavy := range []string{"redis", "prometheus", "opentelemetry", "x/tools", "swgui", "jsonschema"} {
		assert.NotContains(t, linked, heavy)
	}
}

func TestAPackageImportsOnlyThoseBeforeIt(t *testing.T) {
	order := []string{"handler", "pipeline", "config", "di", "core", "annotations", "middleware", "cmd"}
	rank := func(path string) int {
		rest, ours := strings.CutPrefix(path, module+"/")
		if top, _, _ := strings.Cut(rest, "/"); ours {
			return slices.Index(order, top)
		}
		return -1
	}
	checked := 0
	// Deps is transitive, so the internal packages can't be a way around the order.
	for line := range strings.Lines(run(t, root, nil, "go", "list", "-f", `{{.ImportPath}} {{join .Deps " "}}`, "./...")) {
		paths := strings.Fields(line)
		if rank(paths[0]) < 0 {
			continue
		}
		checked++
		for _, dependency := range paths[1:] {
			assert.LessOrEqual(t, rank(dependency), rank(paths[0]), "%s imports %s", paths[0], dependency)
		}
	}
	assert.GreaterOrEqual(t, checked, len(order))
}

func TestWhatServesKnowsNothingOfStartUp(t *testing.T) {
	serving := strings.Fields(run(t, root, nil, "go", "list", "-deps", "./internal/serving/..."))
	require.Contains(t, serving, module+"/internal/serving/router")
	for _, path := range serving {
		assert.NotRegexp(t, "/internal/(startup|compile|views)|go.uber.org/dig|yaml", path)
	}
	assert.NotContains(t, run(t, root, nil, "go", "list", "-deps", "./internal/serving/chain"), "/bridge")
}

func TestOnlyOneFileImportsUnsafe(t *testing.T) {
	var files []string
	require.NoError(t, filepath.WalkDir(root, func(path string, _ fs.DirEntry, err error) error {
		if err != nil || !strings.HasSuffix(path, ".go") {
			return err
		}
		file, err := parser.ParseFile(token.NewFileSet(), path, nil, parser.ImportsOnly)
		if err == nil && slices.ContainsFunc(file.Imports, func(i *ast.ImportSpec) bool { return i.Path.Value == `"unsafe"` }) {
			files = append(files, filepath.ToSlash(path))
			assert.NotContains(t, read(t, path), "unsafe.Pointer")
		}
		return err
	}))
	assert.Equal(t, []string{root + "/internal/serving/exchange/bytes.go"}, files)
}

func TestBuiltInMiddlewareUsesOnlyWhatUsersHave(t *testing.T) {
	files, err := filepath.Glob(filepath.Join(root, "middleware", "*.go"))
	require.NoError(t, err)
	engines, err := filepath.Glob(filepath.Join(root, "middleware", "internal", "*", "*.go"))
	require.NoError(t, err)
	require.NotEmpty(t, files)
	for _, file := range append(files, engines...) {
		// The handler `static` shares its code with mounts, and exchange.go has the few other needs.
		if !slices.Contains([]string{"static.go", "exchange.go"}, filepath.Base(file)) && !strings.HasSuffix(file, "_test.go") {
			text := strings.NewReplacer("/internal/edition", "", "/internal/httptext", "").Replace(read(t, file)) // which give no powers
			assert.False(t, strings.Contains(text, `"`+module+"/internal/"), "%s imports an internal package", file)
		}
	}
}

// sources parses the files below a folder, but for tests and their data.
func sources(t *testing.T, folder string) map[string]*ast.File {
	files := map[string]*ast.File{}
	require.NoError(t, filepath.WalkDir(filepath.Join(root, folder), func(path string, _ fs.DirEntry, err error) error {
		if err == nil && strings.HasSuffix(path, ".go") && !strings.HasSuffix(path, "_test.go") && !strings.Contains(path, "testdata") {
			files[filepath.ToSlash(path)], err = parser.ParseFile(token.NewFileSet(), path, nil, 0)
		}
		return err
	}))
	return files
}

func TestNoCodeOutsideABuiltInKnowsItByName(t *testing.T) {
	var types []string
	for _, m := range regexp.MustCompile(`(?m)^middleware\S*: type (\w+)`).FindAllStringSubmatch(read(t, root+"/docs/api.txt"), -1) {
		types = append(types, m[1])
	}
	require.Contains(t, types, "ProxyOptions")
	// As reflect spells them, CORS or *middleware.CORS, with or without a field.
	named := regexp.MustCompile(`^\*?(\w+\.)?(` + strings.Join(types, "|") + `)(\.\w+)?$|(^|shallot)/middleware\b`)
	for _, folder := range []string{"handler", "pipeline", "config", "di", "core", "annotations", "cmd", "internal"} {
		for path, file := range sources(t, folder) {
			if strings.HasPrefix(path, root+"/cmd/shallot/") {
				continue // a program like any user's, which registers them
			}
			for node := range ast.Preorder(file) {
				if literal, ok := node.(*ast.BasicLit); ok && literal.Kind == token.STRING {
					assert.NotRegexp(t, named, strings.Trim(literal.Value, "\"`"), path)
				}
			}
		}
	}
}

func TestOnlyThreePackagesReadAStructTag(t *testing.T) {
	loaded, err := packages.Load(&packages.Config{Dir: root, Mode: packages.NeedName | packages.NeedTypes | packages.NeedTypesInfo | packages.NeedSyntax}, "./...")
	require.NoError(t, err)
	var readers []string
	for _, p := range loaded {
		require.Empty(t, p.Errors)
		for _, selection := range p.TypesInfo.Selections {
			// Either a field that is a tag, or a method of one.
			if isTag := func(t types.Type) bool { return t.String() == "reflect.StructTag" }; isTag(selection.Type()) || isTag(selection.Recv()) {
				readers = append(readers, strings.TrimPrefix(p.PkgPath, module+"/"))
			}
		}
	}
	// The container reads dig's tags, and lint those that are wrong.
	assert.Equal(t, []string{"internal/fields", "internal/lint", "internal/startup/container"}, slices.Compact(slices.Sorted(slices.Values(readers))))
}

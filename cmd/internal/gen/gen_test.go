package gen

import (
	"fmt"
	"go/format"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// newModule writes files into a module that uses this checkout.
func newModule(t *testing.T, files map[string]string) string {
	t.Helper()
	root, err := filepath.Abs("../../..")
	require.NoError(t, err)
	dir := t.TempDir()
	mod := strings.Replace(read(t, root, "go.mod"), modulePath, "example.com/app", 1)
	write(t, dir, "go.mod", fmt.Sprintf("%s\nrequire %s v0.0.0\nreplace %[2]s => %q\n", mod, modulePath, root))
	write(t, dir, "go.sum", read(t, root, "go.sum"))
	for name, text := range files {
		write(t, dir, name, text)
	}
	return dir
}

func read(t *testing.T, dir, name string) string {
	t.Helper()
	text, err := os.ReadFile(filepath.Join(dir, name))
	require.NoError(t, err)
	return string(text)
}

func write(t *testing.T, dir, name, text string) {
	t.Helper()
	require.NoError(t, os.MkdirAll(filepath.Dir(filepath.Join(dir, name)), 0o777))
	require.NoError(t, os.WriteFile(filepath.Join(dir, name), []byte(text), 0o666))
}

// expectMistakes holds Plan to one error for each "want" remark, which stands on
// the line after the place that the error must name.
func expectMistakes(t *testing.T, files map[string]string) {
	t.Helper()
	planned, err := Plan(t.Context(), newModule(t, files), "./...")
	require.Error(t, err)
	assert.Empty(t, planned)
	wanted := 0
	for name, text := range files {
		for i, line := range strings.Split(text, "\n") {
			if _, want, ok := strings.Cut(line, "// want: "); ok {
				assert.Regexp(t, fmt.Sprintf(`%s:%d: .*%s`, name, i, regexp.QuoteMeta(want)), filepath.ToSlash(err.Error()))
				wanted++
			}
		}
	}
	assert.Len(t, strings.Split(err.Error(), "\n"), wanted, err.Error())
}

func TestNoDirectiveIsSilentlyIgnored(t *testing.T) {
	expectMistakes(t, map[string]string{
		"a.go": `package app
import "context"

//shallot:controller
//shallot:midleware auth
// want: did you mean "middleware"
// shallot:middleware auth
// want: with no spaces
//shallot:get /
// want: can't be on a type
type Good struct {
	//shallot:middleware auth
	Field int // want: attached to nothing
}

//shallot:middleware auth
// want: attached to nothing

func (Good) Adrift(context.Context, *struct{}) (string, error) {
	//shallot:without auth
	return "", nil // want: attached to nothing
}

//shallot:controller
var variable int // want: attached to nothing

//shallot:controller
type ( // want: attached to nothing
	//shallot:middleware auth
	Plain struct{} // want: Plain is no controller
)

//shallot:get /
func (Plain) Show(context.Context, *struct{}) (string, error) // want: Plain is no controller

//shallot:controller
//shallot:autocontroller
type Both struct{} // want: keep one of the two

//shallot:controller
type Number int // want: must be a struct type

//shallot:controller
type Alias = Good // want: no alias

//shallot:controller
type Generic[T any] struct{} // want: mark it abstract

//shallot:get /
func (Good) ByValue(context.Context, struct{}) (string, error) // want: wrong signature

//shallot:middleware auth
func (*Good) NoError(context.Context, *struct{}) string // want: wrong signature

//shallot:get /
func (Good) hidden(context.Context, *struct{}) (string, error) // want: must be exported

//shallot:get /
func (Good) Unknown(context.Context, *Missing) (string, error)
// want: undefined: Missing

//shallot:get /
func (Nobody) Orphan() // want: receiver of Orphan is unknown

//shallot:middleware auth
func function() // want: can't be on a function

//shallot:component auth
func NewNothing() // want: is no constructor
`,
		"a_test.go":   "package app\n//shallot:controller\ntype InTest struct{} // want: test file\n",
		"excluded.go": "//go:build never\n\npackage app\n//shallot:controller\ntype Excluded struct{} // want: this build excludes\n",
		"b/broken.go": "package b\ntype T struct ]\n// want: expected\n",
	})
}

func TestNoInheritedDirectiveIsSilentlyLost(t *testing.T) {
	expectMistakes(t, map[string]string{"a.go": `package app
import (
	"context"
	"example.com/app/missing"
)

//shallot:controller abstract
type Base struct{}

//shallot:middleware auth
func (Base) Wipe(context.Context, *struct{}) (string, error)

//shallot:autocontroller
type Hiding struct{ Base }

func (Hiding) Wipe(context.Context, *struct{}) (string, error)
// want: Wipe hides Base.Wipe

type Other struct{}

func (Other) Wipe()

//shallot:controller
type Ambiguous struct { // want: embeds more than one Wipe
	Base
	Other
}

//shallot:controller
type Unknown struct {
	missing.Guard
} // want: could not import example.com/app/missing

func NewHiding() Hiding
// want: must return *Hiding

func RegisterAnnotations()
// want: rename this one
`})
}

func TestOutputIsTheSameWhateverTheOldFileHolds(t *testing.T) {
	// The package has taken every name that the generated file would like.
	dir := newModule(t, map[string]string{"plain/plain.go": "package plain\n", "main.go": strings.ReplaceAll(`package main
import (
	"context"
	"database/sql"
	"os"
	h "github.com/shallot/shallot/handler"
)

type request = h.Request

var core, annotations int

//shallot:autocontroller prefix="/a b"
//shallot:middleware x priority=-1 with={list: [1, two, {deep: true}], none: null}
type app struct{ *app; *sql.DB; error }

func newApp() *app { return nil }

//shallot:get
func (app) Plain(*request) (h.Response, error) { return h.Response{}, nil }

//shallot:route any /{id:\d+}
func (*app) Typed(context.Context, *struct{}) (os.FileInfo, error) { return nil, nil }

func main() { RegisterAnnotations(nil) }
`, "\n", "\r\n")})
	plan := func() File {
		files, err := Plan(t.Context(), dir, "./...")
		require.NoError(t, err)
		require.Len(t, files, 1)
		return files[0]
	}
	first := plan()
	assert.True(t, first.Stale)
	assert.NoFileExists(t, first.Path)
	formatted, err := format.Source(first.Content)
	require.NoError(t, err)
	assert.Equal(t, string(formatted), string(first.Content))
	assert.Contains(t, string(first.Content), "Constructor(newApp)")
	assert.NotContains(t, string(first.Content), "BeginTx")
	assert.Contains(t, string(first.Content), `With(map[string]any{"list": []any{1, "two", map[string]any{"deep": true}}, "none": nil})).At("main.go", 14)`)

	require.NoError(t, first.Write())
	vet := exec.CommandContext(t.Context(), "go", "vet", ".")
	vet.Dir = dir
	out, err := vet.CombinedOutput()
	require.NoError(t, err, string(out))

	for old, stale := range map[string]bool{
		strings.ReplaceAll(string(first.Content), "\n", "\r\n"):              false,
		"<<<<<<< a merge\n" + string(first.Content):                          true,
		header + "\npackage another\nimport \"example.com/app/gone\"\nfunc(": true,
	} {
		write(t, dir, FileName, old)
		assert.Equal(t, File{first.Path, first.Content, stale}, plan(), old)
	}

	write(t, dir, "main.go", "package main\n")
	assert.NotContains(t, string(plan().Content), "Controller", "a removed controller must not linger")

	write(t, dir, FileName, "package main\nfunc mine() {}\n")
	_, err = Plan(t.Context(), dir, ".")
	assert.ErrorContains(t, err, "was not written by shallot gen")
}

func TestAPatternThatMatchesNothingIsAnError(t *testing.T) {
	dir := newModule(t, nil)
	for pattern, want := range map[string]string{"./...": "matches no Go package", "./nowhere": "nowhere", ".": "no Go files"} {
		_, err := Plan(t.Context(), dir, pattern)
		assert.ErrorContains(t, err, want)
	}
}

func TestCommittedGeneratedFilesAreWhatGenWrites(t *testing.T) {
	files, err := Plan(t.Context(), "", "../../../tests/controllers/...", "../../../examples/bookshop")
	require.NoError(t, err)
	require.Len(t, files, 4)
	for _, f := range files {
		assert.False(t, f.Stale, "%s: run go generate", f.Path)
	}
}

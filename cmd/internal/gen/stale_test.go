package gen

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/shallot/shallot/cmd/internal/golist"
	"github.com/shallot/shallot/internal/fault"
)

const everyDirective = `package app

import (
	"context"

	"example.com/app/base"
	"github.com/shallot/shallot/handler"
)

var core, UserKey = 0, handler.NewKey[string]("user")

type Store struct{}

//shallot:component store
func NewStore() *Store { return nil }

//shallot:controller abstract
//shallot:middleware audit
type Table[T any] struct{}

//shallot:get /rows
func (*Table[T]) Rows(context.Context, *struct{}) ([]T, error) { return nil, nil }

// Books has a doc comment.
//
//shallot:controller prefix=/books
//shallot:middlewares auth cors
type Books struct {
	base.Staff
	Table[int]
}

func NewBooks(*Store) *Books { return nil }

// Show has one too.
//
//shallot:get /{id}
//shallot:middleware limit priority=2 with={per: 1m, share: 0.5}
func (*Books) Show(*handler.Request) (handler.Response, error) { return handler.Response{}, nil }

//shallot:delete /{id}
//shallot:post /{id}/drop name=drop
//shallot:requires UserKey base.RoleKey
//shallot:meta permission=books.drop
func (*Books) Drop(*handler.Request) (handler.Response, error) { return handler.Response{}, nil }

func (*Books) Bare(*handler.Request) (handler.Response, error) { return handler.Response{}, nil }

//shallot:post /new status=201
func (*Books) Add(context.Context) error { return nil }

//shallot:settings db
type DB struct{ DSN string }

//shallot:worker sweep
type Sweeper struct{}

func NewSweeper(context.Context) (*Sweeper, error) { return nil, nil }

func (*Sweeper) Run(context.Context) error { return nil }

//shallot:autocontroller
type Pages struct{}

func (*Pages) Index(*handler.Request) (handler.Response, error) { return handler.Response{}, nil }

//shallot:without cors
func (*Pages) About(*handler.Request) (handler.Response, error) { return handler.Response{}, nil }

//shallot:get /mine
func (*Pages) Mine(context.Context, *struct{}, *Cart) ([]int, error) { return nil, nil }

type Cart struct{}

//shallot:scoped
//shallot:requires base.RoleKey UserKey
func NewCart(*handler.Request) *Cart { return nil }
`

func compared(all []*golist.Package) (text string) {
	var warnings fault.List
	Compare(all[len(all)-1:], all, &warnings)
	for _, w := range warnings.Warnings() {
		text += fmt.Sprintln(w)
	}
	return text
}

func TestChangedDirectivesAreFound(t *testing.T) {
	dir := newModule(t, map[string]string{"app.go": everyDirective, "base/base.go": `package base
import "github.com/shallot/shallot/handler"

var RoleKey = handler.NewKey[string]("role")

//shallot:controller abstract
//shallot:middleware staff
type Staff struct{}

//shallot:get /ping
func (*Staff) Ping(*handler.Request) (handler.Response, error) { return handler.Response{}, nil }
`})
	files, err := Plan(t.Context(), dir, ".")
	require.NoError(t, err)
	tool, err := golist.In(t.Context(), dir)
	require.NoError(t, err)
	all, err := tool.Packages(t.Context(), ".")
	require.NoError(t, err)
	assert.Contains(t, compared(all), "app.go:14: this package's directives have no effect")
	require.NoError(t, files[0].Write())

	after := func(old, changed string) string {
		require.Contains(t, everyDirective, old)
		write(t, dir, "app.go", strings.Replace(everyDirective, old, changed, 1))
		return compared(all)
	}
	for old, same := range map[string]string{
		"package app": "// Every line moves.\npackage app", "Show has one too": "Show is reworded", "{id}\n": "{id} // a remark\n",
		"middlewares auth cors": "middleware auth\n//shallot:middleware cors", "func NewBooks": "func NewBooks(", // half typed
	} {
		assert.Empty(t, after(old, same), same)
	}
	for _, edit := range [][2]string{
		{"//shallot:delete /{id}\n", "//shallot:delete /{id}\n//shallot:middleware admin\n"},
		{"func (*Books) Bare", "//shallot:get /bare\nfunc (*Books) Bare"},
		{"func (*Pages) Index", "//shallot:middleware auth\nfunc (*Pages) Index"},
		{"type Cart", "func (*Pages) New(*handler.Request) (handler.Response, error)\n\ntype Cart"},
		{"type Store", "//shallot:controller\ntype Store"},
		{"type Store", "//shallot:middleware auth\ntype Store"},
		{"//shallot:delete /{id}\n", ""}, {"//shallot:without cors\n", ""}, {"//shallot:component store\n", ""},
		{"status=201", "status=202"}, {"settings db", "settings sql"}, {"//shallot:worker sweep\n", ""},
		{"//shallot:scoped\n", ""}, {"RoleKey UserKey", "RoleKey"},
		{"name=drop", "name=kill"}, {" base.RoleKey", ""}, {"books.drop", "books.read"},
		{"auth cors", "cors auth"}, {"priority=2", "priority=3"}, {"1m", "1h"}, {"delete", "put"}, {"=/books", "=/b"}, {"=/books", "=/books server=admin"},
		{"autocontroller", "controller"}, {"middleware audit", "middleware audit2"}, {"/rows", "/all"}, {"//shallot:delete", "// shallot:delete"},
	} {
		assert.Regexp(t, `\.go\b.*(?s:.*)run shallot gen\n$`, after(edit[0], edit[1]), edit)
	}
	assert.Regexp(t, `^\S*app.go:38: the directives here differ`, after("limit", "quota"))
}

func TestAFileFromAnEarlierReleaseIsRewrittenButNotStale(t *testing.T) {
	released := "../../../tests/compat/testdata/notes"
	dir := newModule(t, nil)
	require.NoError(t, os.CopyFS(dir, os.DirFS(filepath.FromSlash(released))))
	files, err := Plan(t.Context(), dir, ".")
	require.NoError(t, err)
	assert.True(t, files[0].Changed())
	assert.False(t, files[0].Stale)
}

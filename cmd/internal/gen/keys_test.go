package gen

import (
	"os/exec"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

const keysPackage = `package app
import "` + modulePath + `/handler"
var User, hidden = handler.NewKey[string]("user"), handler.NewKey[int]("hidden")
`

func TestMetaRequiresAndNameReachThePlan(t *testing.T) {
	dir := newModule(t, map[string]string{
		"keys/keys.go": keysPackage,
		"main.go": `package main
import (
	"fmt"
	_ "example.com/app/keys"
	"` + modulePath + `/core"
	"` + modulePath + `/handler"
)
var tenant = handler.NewKey[int]("tenant")

//shallot:controller
//shallot:meta team=shop permission=none
//shallot:requires tenant
type Books struct{}

//shallot:get /{id} name=book
//shallot:put name=books
//shallot:meta permission="books: read"
//shallot:requires app.User
func (*Books) Show(*handler.Request) (handler.Response, error) { return handler.Empty(204), nil }

func main() {
	app := core.New(nil, nil)
	RegisterAnnotations(app)
	_, err := app.Check()
	fmt.Println(err)
}`})
	files, err := Plan(t.Context(), dir, ".")
	require.NoError(t, err)
	require.NoError(t, files[0].Write())
	for _, call := range []string{
		`core.Meta("team", "shop"), core.Meta("permission", "none")`, `core.Meta("permission", "books: read")`,
		`Get("/{id}").With(core.Name("book"))`, `Put("/").With(core.Name("books"))`,
	} {
		assert.Contains(t, string(files[0].Content), call)
	}
	run := exec.CommandContext(t.Context(), "go", "run", ".")
	run.Dir = dir
	out, err := run.CombinedOutput()
	require.NoError(t, err, string(out))
	assert.Contains(t, string(out), `GET /books/{id}: the handler needs the key "tenant"`)
	assert.Contains(t, string(out), `PUT /books: the handler needs the key "user"`)
}

func TestRequiresNamesAKeyThatCanBeReached(t *testing.T) {
	expectMistakes(t, map[string]string{
		"keys/keys.go": keysPackage,
		"a.go": `package main
import keys "example.com/app/keys"
var text = keys.User.Name()

//shallot:controller
//shallot:requires keys.Usr
// want: did you mean "User"
//shallot:requires keys.hidden
// want: must be exported
//shallot:requires text
// want: is no key
//shallot:requires auth.User
// want: imports no package auth
//shallot:meta a=1
//shallot:meta a=2
// want: already set on line
type Books struct{}
`})
}

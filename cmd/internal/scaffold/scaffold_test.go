package scaffold

import (
	"io/fs"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func contents(t *testing.T) map[string]string {
	all := map[string]string{}
	require.NoError(t, filepath.WalkDir(".", func(path string, entry fs.DirEntry, err error) error {
		var text []byte
		if err == nil && !entry.IsDir() {
			text, err = os.ReadFile(path)
		}
		all[filepath.ToSlash(path)] = string(text)
		return err
	}))
	return all
}

func schemaOf(key string) ([]byte, error) { return []byte(key), nil }

func TestNamesBecomeTypesFilesAndPackages(t *testing.T) {
	t.Chdir(t.TempDir())
	require.NoError(t, os.WriteFile("main.go", []byte("package main"), 0o666))
	require.NoError(t, os.WriteFile("tool.go", []byte("//go:build ignore\n\npackage other"), 0o666))

	got, err := Middleware("my-auth/AuditTestMiddleware")
	require.NoError(t, err)
	assert.Equal(t, &Part{Package: "myauth", Type: "AuditTestMiddleware", Name: "audit-test", Files: []string{
		filepath.Join("my-auth", "audit_test_middleware.go"), filepath.Join("my-auth", "audit_test_middleware_test.go"),
	}}, got)

	got, err = Controller("book-list")
	require.NoError(t, err)
	assert.Equal(t, &Part{Package: "main", Type: "BookListController", Name: "/book_list", Subject: "BookList", Files: []string{
		"book_list_controller.go", "book_list_controller_test.go",
	}}, got)
}

func TestARefusalLeavesEverythingAsItWas(t *testing.T) {
	t.Chdir(t.TempDir())
	for name, text := range map[string]string{
		"a.go": "package a\ntype UserController int", "foo_middleware_test.go": "package a", "taken/README.md": "mine", "blocked/schema": "a file",
	} {
		require.NoError(t, os.MkdirAll(filepath.Dir(name), 0o777))
		require.NoError(t, os.WriteFile(name, []byte(text), 0o666))
	}
	before := contents(t)
	part := func(_ *Part, err error) error { return err }
	service := func(s Service) error {
		s.Version, s.Schema = "v1.0.0", schemaOf
		_, err := s.Write()
		return err
	}
	for want, err := range map[string]error{
		"foo_middleware_test.go already exists": part(Middleware("Foo")),
		"UserController already exists in a.go": part(Controller("User")),
		`"9lives" can't name a Go type`:         part(Middleware("auth/9lives")),
		`"" can't name a Go type`:               part(Controller("auth/")),
		`"func" can't name a Go package`:        part(Middleware("func/Foo")),
		"needs a name before Controller":        part(Controller("Controller")),
		"a.go already exists":                   service(Service{Dir: "."}),
		"README.md already exists":              service(Service{Dir: "taken"}),
		filepath.Join("blocked", "schema"):      service(Service{Dir: "blocked"}),
		"malformed import path":                 service(Service{Dir: "new", Module: "a b"}),
		"is not a checkout of Shallot":          service(Service{Dir: "new", Replace: "taken"}),
	} {
		assert.ErrorContains(t, err, want)
	}
	assert.Equal(t, before, contents(t))
}

func TestAServiceOnAPublishedVersionHasNoReplace(t *testing.T) {
	t.Chdir(t.TempDir())
	_, err := Service{Dir: "My Shop", Version: "v1.2.3", Schema: schemaOf}.Write()
	require.NoError(t, err)
	files := contents(t)
	assert.Contains(t, files["My Shop/go.mod"], "module example.com/my-shop\n")
	assert.Contains(t, files["My Shop/go.mod"], "require "+ShallotModule+" v1.2.3\n")
	assert.NotContains(t, files["My Shop/go.mod"], "replace")
	assert.Contains(t, files["My Shop/config/routes.yaml"], "$schema=../schema/routes.json\n")
	assert.Equal(t, "routes", files["My Shop/schema/routes.json"])
	assert.Equal(t, "settings", files["My Shop/schema/settings.json"])
}

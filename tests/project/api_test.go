package project_test

import (
	"flag"
	"fmt"
	"go/types"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/tools/go/packages"
)

var update = flag.Bool("update", false, "rewrite docs/api.txt")

func publicPackages(t *testing.T) []*packages.Package {
	t.Helper()
	all, err := packages.Load(&packages.Config{Dir: root, Mode: packages.NeedName | packages.NeedFiles | packages.NeedTypes},
		"./handler/...", "./pipeline/...", "./config/...", "./di/...", "./core/...", "./annotations/...", "./middleware/...", "./cmd/...")
	require.NoError(t, err)
	require.Zero(t, packages.PrintErrors(all))
	slices.SortFunc(all, func(a, b *packages.Package) int { return strings.Compare(a.PkgPath, b.PkgPath) })
	return slices.DeleteFunc(all, func(p *packages.Package) bool { return p.Name == "main" || strings.Contains(p.PkgPath, "/internal") })
}

// describe returns a line for each exported thing in pkg.
func describe(pkg *types.Package) (lines []string) {
	qualify := func(other *types.Package) string {
		switch {
		case other == pkg:
			return ""
		case strings.Contains(other.Path(), "/internal/"):
			return other.Path()
		}
		return other.Name()
	}
	add := func(text string) { lines = append(lines, strings.TrimPrefix(pkg.Path(), module+"/")+": "+text) }
	for _, name := range pkg.Scope().Names() {
		switch obj := pkg.Scope().Lookup(name).(type) {
		case *types.TypeName:
			if obj.Exported() {
				describeType(obj, qualify, add)
			}
		case *types.Const:
			if obj.Exported() {
				add(types.ObjectString(obj, qualify) + " = " + obj.Val().ExactString())
			}
		default:
			if obj.Exported() {
				add(types.ObjectString(obj, qualify))
			}
		}
	}
	return lines
}

func describeType(obj *types.TypeName, qualify types.Qualifier, add func(string)) {
	name := types.TypeString(obj.Type(), qualify)
	if fields, ok := obj.Type().Underlying().(*types.Struct); ok {
		add("type " + name + " struct")
		for i := range fields.NumFields() {
			if f := fields.Field(i); f.Exported() {
				key, _, _ := strings.Cut(fields.Tag(i), " doc:")
				add(strings.TrimSpace(fmt.Sprintf("field %s.%s %s %s", name, f.Name(), types.TypeString(f.Type(), qualify), key)))
			}
		}
	} else {
		add("type " + name + " " + types.TypeString(obj.Type().Underlying(), qualify))
	}
	onValue := types.NewMethodSet(obj.Type())
	for m := range types.NewMethodSet(types.NewPointer(obj.Type())).Methods() {
		receiver := name
		if onValue.Lookup(obj.Pkg(), m.Obj().Name()) == nil {
			receiver = "*" + name
		}
		if m.Obj().Exported() {
			add(fmt.Sprintf("method (%s) %s%s", receiver, m.Obj().Name(), strings.TrimPrefix(types.TypeString(m.Type(), qualify), "func")))
		}
	}
}

func TestTheExportedAPIIsTheCommittedListing(t *testing.T) {
	var lines []string
	for _, p := range publicPackages(t) {
		lines = append(lines, describe(p.Types)...)
	}
	listing, file := strings.Join(lines, "\n")+"\n", filepath.Join(root, "docs", "api.txt")
	assert.NotContains(t, listing, "/internal/", "an internal type shows in the API")
	if *update {
		require.NoError(t, os.WriteFile(file, []byte(listing), 0o600))
	}
	committed, err := os.ReadFile(file)
	require.NoError(t, err)
	assert.Equal(t, string(committed), listing, "if the change is meant, run: go test ./tests/project -run API -update")
}

func TestEachPublicPackageHasARunnableExample(t *testing.T) {
	for _, p := range publicPackages(t) {
		tests, err := filepath.Glob(filepath.Join(p.Dir, "*_test.go"))
		require.NoError(t, err)
		assert.True(t, slices.ContainsFunc(tests, func(file string) bool {
			text := read(t, file)
			return strings.Contains(text, "\nfunc Example") && strings.Contains(text, "// Output:")
		}), p.PkgPath)
	}
}

func read(t *testing.T, file string) string {
	t.Helper()
	text, err := os.ReadFile(file)
	require.NoError(t, err)
	return string(text)
}

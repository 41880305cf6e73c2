// Package api lists what the module exports.
package api

import (
	"fmt"
	"go/types"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"golang.org/x/tools/go/packages"

	"github.com/shallot/shallot/tests/internal/rig"
)

const module = "github.com/shallot/shallot"

// Packages returns the packages that other modules can import.
func Packages(t *testing.T) []*packages.Package {
	t.Helper()
	all, err := packages.Load(&packages.Config{Dir: rig.Checkout(t), Mode: packages.NeedName | packages.NeedFiles | packages.NeedTypes},
		"./handler/...", "./pipeline/...", "./config/...", "./di/...", "./core/...", "./annotations/...", "./middleware/...", "./cmd/...")
	require.NoError(t, err)
	require.Zero(t, packages.PrintErrors(all))
	slices.SortFunc(all, func(a, b *packages.Package) int { return strings.Compare(a.PkgPath, b.PkgPath) })
	return slices.DeleteFunc(all, func(p *packages.Package) bool { return p.Name == "main" || strings.Contains(p.PkgPath, "/internal") })
}

// Listing returns the lines of docs/api.txt, as the code has them now.
func Listing(t *testing.T) (lines []string) {
	t.Helper()
	for _, p := range Packages(t) {
		lines = append(lines, describe(p.Types)...)
	}
	return lines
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

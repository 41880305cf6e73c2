package lint

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"runtime"
	"slices"
	"strings"

	"github.com/shallot/shallot/internal/fault"
	"github.com/shallot/shallot/internal/startup/container"
)

// NilFields returns the fields of a zero t that would panic if they were used,
// with those of the structs that it embeds or that its package declares.
func NilFields(t reflect.Type) (found []reflect.StructField) {
	for f := range t.Fields() {
		switch kind := f.Type.Kind(); {
		case f.Name == "_":
		case kind == reflect.Pointer && f.Type.Elem().Size() > 0, kind == reflect.Interface, kind == reflect.Func, kind == reflect.Chan:
			found = append(found, f)
		case kind == reflect.Struct && (f.Type.PkgPath() == t.PkgPath() || f.Type.Name() == "" || f.Anonymous && !readyAtZero(f.Type)):
			for _, inner := range NilFields(f.Type) {
				inner.Name = f.Name + "." + inner.Name
				found = append(found, inner)
			}
		}
	}
	return found
}

func readyAtZero(t reflect.Type) bool {
	return slices.Contains([]string{"sync", "sync/atomic", "time", "bytes", "strings", "container/list", "net/http"}, t.PkgPath())
}

// missingConstructors finds controllers and workers that have no constructor, and need one.
func (l *linter) missingConstructors() {
	seen := map[*container.Provider]bool{}
	for _, use := range l.Container.Uses {
		if p := use.Provider; p.Blank && !seen[p] {
			seen[p] = true
			l.warnOfBlank(p)
		}
	}
}

func (l *linter) warnOfBlank(p *container.Provider) {
	t := p.Type.Elem()
	var names, sources []string
	for _, f := range NilFields(t) {
		names = append(names, f.Name)
		if from := cmp.Or(l.Container.OnlyProvider(f.Type), l.implementation(f.Type)); from != nil && from.At != (fault.Pos{}) {
			sources = append(sources, fmt.Sprintf("the %s from %s", f.Type, describe(from)))
		}
	}
	if names == nil {
		return
	}
	fix := "write New" + t.Name() + ", which returns *" + t.Name()
	if other := l.otherStars(p.Type); other != nil {
		fix = fmt.Sprintf("make %s return *%s", describe(other), t.Name())
	} else if name := constructorInSource(p.Type); name != "" {
		fix = fmt.Sprintf("%s returns one, so provide that to the container, or name it New%s and generate again", name, t.Name())
	} else if sources != nil {
		fix += " and takes " + strings.Join(sources, " and ")
	}
	l.Warnf(fault.NilField.Named(p.Label()), p.At, "%s has no constructor, so %s will be nil: %s", t.Name(), strings.Join(names, " and "), fix)
}

// describe names p's constructor, or else its place.
func describe(p *container.Provider) string {
	if !p.Func().IsValid() || p.Section() != "" {
		return p.At.String()
	}
	name := runtime.FuncForPC(p.Func().Pointer()).Name()
	return fmt.Sprintf("%s (%s)", name[strings.LastIndexByte(name, '/')+1:], p.At)
}

// constructorInSource returns a function that returns t, if the source of t's
// methods is at hand. A program can't list the functions that it was built from.
func constructorInSource(t reflect.Type) string {
	returnsT := regexp.MustCompile(`(?m)^func (\w+)\((?:[^()]|\([^()]*\))*\) \(?(?:\w+ )?\*?` + regexp.QuoteMeta(t.Elem().Name()) + `[ ,)]`)
	for _, m := range slices.Concat(slices.Collect(t.Methods()), slices.Collect(t.Elem().Methods())) {
		file, _ := runtime.FuncForPC(m.Func.Pointer()).FileLine(m.Func.Pointer())
		if !filepath.IsAbs(file) {
			continue
		}
		names, _ := filepath.Glob(filepath.Join(filepath.Dir(file), "*.go"))
		for _, name := range names {
			text, _ := os.ReadFile(name)
			if found := returnsT.FindSubmatch(text); found != nil {
				return string(found[1])
			}
		}
		break
	}
	return ""
}

// implementation returns a provider of the user's whose type implements t.
func (l *linter) implementation(t reflect.Type) *container.Provider {
	for _, p := range l.Container.Providers() {
		if t.Kind() == reflect.Interface && t.NumMethod() > 0 && !p.Default && p.Type.Implements(t) {
			return p
		}
	}
	return nil
}

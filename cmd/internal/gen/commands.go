package gen

import (
	"go/ast"
	"go/doc"
	"go/types"
	"strings"
	"unicode"

	"github.com/shallot/shallot/cmd/internal/directive"
)

func (s *scan) verifyCommands(obj types.Object, found []note) {
	for _, d := range only(found, directive.Command) {
		fn, ok := obj.(*types.Func)
		if !ok || fn.Signature().TypeParams() != nil || fn.Signature().Results().Len() != 1 || !isError(fn.Signature().Results().At(0).Type()) {
			s.failf(d.pos, "the command %s must be a function that returns just an error, and has no type parameters", d.Names[0])
		}
	}
}

func (e *emitter) commands(fn *ast.Ident) {
	for _, d := range only(e.home.notes.on[fn.Pos()], directive.Command) {
		e.call(e.at(e.home, d.pos), "Command", quote(d.Names[0]), quote(summary(fn.Name, e.home.notes.comments[fn.Pos()])), fn.Name)
	}
}

// summary turns "Migrate updates the tables. It …" into "Updates the tables".
func summary(name, comment string) string {
	text := []rune(strings.TrimSuffix(strings.TrimPrefix(new(doc.Package).Synopsis(comment), name+" "), "."))
	if len(text) > 0 {
		text[0] = unicode.ToUpper(text[0])
	}
	return string(text)
}

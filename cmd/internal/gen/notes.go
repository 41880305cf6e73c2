package gen

import (
	"errors"
	"go/ast"
	"go/scanner"
	"go/token"
	"slices"
	"strings"

	"github.com/shallot/shallot/cmd/internal/directive"
	"github.com/shallot/shallot/internal/fault"
)

// note is a directive with its place.
type note struct {
	*directive.Directive
	pos token.Pos
}

// notes holds a package's directives by the place of the name that they are
// attached to, which is also the place of its types.Object.
type notes struct {
	on      map[token.Pos][]note
	types   []*ast.TypeSpec
	methods []*ast.FuncDecl
	funcs   []*ast.FuncDecl
	// comments has the doc comments of functions and methods, less their directives.
	comments map[token.Pos]string

	verified bool
}

// scan reads directives, and reports their mistakes.
type scan struct {
	*loader
	faults   fault.List
	warnings *fault.List
}

// place ignores //line comments, since a directive is in the file that holds it.
func (l *loader) place(pos token.Pos) fault.Pos {
	p := l.fset.PositionFor(pos, false)
	return fault.Pos{File: p.Filename, Line: p.Line}
}

func (s *scan) failf(pos token.Pos, format string, args ...any) {
	s.faults.Addf(s.place(pos), format, args...)
}

func (s *scan) notesOf(p *pkg) *notes {
	if p.notes != nil {
		return p.notes
	}
	p.notes = &notes{on: map[token.Pos][]note{}, comments: map[token.Pos]string{}}
	for _, file := range s.parse(p) {
		s.attach(file, p.notes)
	}
	// A file that doesn't parse may have lost a declaration with its directives.
	for _, err := range p.syntax {
		if list, ok := errors.AsType[scanner.ErrorList](err); ok {
			s.faults.Addf(fault.Pos{File: list[0].Pos.Filename, Line: list[0].Pos.Line}, "%s", list[0].Msg)
		} else {
			s.faults.Addf(fault.Pos{}, "%v", err)
		}
	}
	return p.notes
}

func (s *scan) directives(group *ast.CommentGroup) (found []note) {
	for _, comment := range group.List {
		if d, err := directive.Parse(comment.Text); err != nil {
			s.failf(comment.Pos(), "%v", err)
		} else if d != nil {
			found = append(found, note{d, comment.Pos()})
		}
	}
	return found
}

func (s *scan) attach(file *ast.File, n *notes) {
	owners := map[*ast.CommentGroup]ast.Node{}
	for _, d := range file.Decls {
		switch d := d.(type) {
		case *ast.FuncDecl:
			owners[d.Doc], n.comments[d.Name.Pos()] = d, strings.TrimSpace(d.Doc.Text())
		case *ast.GenDecl:
			for _, spec := range d.Specs {
				if spec, ok := spec.(*ast.TypeSpec); ok && d.Lparen.IsValid() {
					owners[spec.Doc] = spec
				} else if ok {
					owners[d.Doc] = spec
				}
			}
		}
	}
	for _, group := range file.Comments {
		found := s.directives(group)
		if found == nil {
			continue
		}
		switch owner := owners[group].(type) {
		case *ast.TypeSpec:
			n.on[owner.Name.Pos()], n.types = found, append(n.types, owner)
			s.allow(found, "a type", directive.Controller, directive.AutoController, directive.Layers, directive.Without, directive.Meta, directive.Requires,
				directive.Settings, directive.Worker)
		case *ast.FuncDecl:
			if n.on[owner.Name.Pos()] = found; owner.Recv != nil {
				n.methods = append(n.methods, owner)
				s.allow(found, "a method", directive.Mapping, directive.Layers, directive.Without, directive.Meta, directive.Requires)
			} else {
				n.funcs = append(n.funcs, owner)
				if len(only(found, directive.Scoped)) > 0 {
					s.allow(found, "a scoped constructor", directive.Scoped, directive.Requires)
				} else {
					s.allow(found, "a function", directive.Component, directive.Worker, directive.Command)
				}
			}
		default:
			for _, d := range found {
				s.failf(d.pos, "//shallot:%s is attached to nothing: put it directly above %s, with no blank line between", d.Verb, home(d.Kind))
			}
		}
	}
}

func (s *scan) allow(found []note, what string, kinds ...directive.Kind) {
	for _, d := range found {
		if !slices.Contains(kinds, d.Kind) {
			s.failf(d.pos, "//shallot:%s can't be on %s: it belongs on %s", d.Verb, what, home(d.Kind))
		}
	}
}

func home(kind directive.Kind) string {
	switch kind {
	case directive.Controller, directive.AutoController, directive.Settings:
		return "a struct type"
	case directive.Worker:
		return "a struct type or a constructor function"
	case directive.Mapping:
		return "a controller's method"
	case directive.Component:
		return "a constructor function that runs once"
	case directive.Scoped:
		return "a constructor function"
	case directive.Command:
		return "a function, which may take the method's receiver as a parameter"
	case directive.Requires:
		return "a controller or its method, or a constructor with //shallot:scoped"
	}
	return "a controller or its method"
}

func only(found []note, kinds ...directive.Kind) []note {
	return slices.DeleteFunc(slices.Clone(found), func(d note) bool { return !slices.Contains(kinds, d.Kind) })
}

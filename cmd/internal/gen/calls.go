package gen

import (
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"slices"
	"strconv"
	"strings"

	"github.com/shallot/shallot/internal/fault"
)

// owner is what directives are attached to: a controller, a type embedded in it,
// or an action. For a component it is the zero value.
type owner struct{ controller, embedded, action string }

// statement is what one call in a generated file says, apart from where its
// directive stood and what the imports are called.
type statement struct {
	text string
	at   fault.Pos // zero for a call that stands for no line of its own
}

// statements has those of each owner, in order.
type statements map[owner][]statement

// readStatements reads a generated file.
func readStatements(text []byte) (statements, error) {
	file, err := parser.ParseFile(token.NewFileSet(), FileName, text, parser.SkipObjectResolution)
	if err != nil {
		return nil, err
	}
	all := statements{}
	ast.Inspect(file, func(n ast.Node) bool {
		call, ok := n.(*ast.CallExpr)
		if !ok || spell(call.Fun) != "Register" || len(call.Args) == 0 {
			return true
		}
		for _, arg := range call.Args[1:] {
			all.add(owner{}, arg)
		}
		return false
	})
	return all, nil
}

func (all statements) add(to owner, expr ast.Expr) {
	call, at := placed(expr)
	if call == nil {
		return
	}
	name, inner := spell(call.Fun), call.Args
	switch {
	case strings.HasPrefix(name, "Controller["):
		to.controller = strings.TrimSuffix(strings.TrimPrefix(name, "Controller["), "]")
		all[to] = append(all[to], statement{name, at})
	case name == "Embedded" && len(inner) > 0:
		to.embedded, inner = spell(inner[0]), inner[1:]
	case len(inner) > 0 && isMethod(inner[0]):
		to.action, inner = spell(inner[0]), inner[1:]
		all[to] = append(all[to], statement{to.action, at})
	case name == "Constructor" || name == "Doc": // these come from code, not from directives
		return
	case (name == "Worker" || name == "Component") && len(inner) > 0:
		// Whether NewT or new(T) builds T comes from code too.
		source := strings.ToLower(strings.NewReplacer("(", "", ")", "").Replace(spell(inner[len(inner)-1])))
		all[to] = append(all[to], statement{name + " " + spellAll(inner[:len(inner)-1]) + " " + source, at})
		return
	default:
		all[to] = append(all[to], statement{spell(call), at})
		return
	}
	for _, arg := range inner {
		all.add(to, arg)
	}
}

// placed takes .At(file, line) off a call.
func placed(expr ast.Expr) (call *ast.CallExpr, at fault.Pos) {
	call, _ = expr.(*ast.CallExpr)
	if call == nil || len(call.Args) != 2 {
		return call, at
	}
	if method, ok := call.Fun.(*ast.SelectorExpr); ok && method.Sel.Name == "At" {
		at.File, _ = strconv.Unquote(spell(call.Args[0]))
		at.Line, _ = strconv.Atoi(spell(call.Args[1]))
		call, _ = method.X.(*ast.CallExpr)
	}
	return call, at
}

// isMethod reports whether expr is like (*T).Name.
func isMethod(expr ast.Expr) bool {
	method, ok := expr.(*ast.SelectorExpr)
	if ok {
		_, ok = method.X.(*ast.ParenExpr)
	}
	return ok
}

// spell writes expr without the packages that qualify its names.
func spell(expr ast.Expr) string {
	switch expr := expr.(type) {
	case *ast.CallExpr:
		return spell(expr.Fun) + "(" + spellAll(expr.Args) + ")"
	case *ast.SelectorExpr:
		if _, chained := expr.X.(*ast.CallExpr); chained {
			return spell(expr.X) + "." + expr.Sel.Name
		}
		return expr.Sel.Name
	case *ast.IndexExpr:
		return spell(expr.X) + "[" + spell(expr.Index) + "]"
	case *ast.CompositeLit:
		return "{" + spellAll(expr.Elts) + "}"
	case *ast.KeyValueExpr:
		// Options are text until they are decoded, so 1.5 and "1.5" say the same.
		return spell(expr.Key) + ": " + strings.Trim(spell(expr.Value), `"`)
	}
	return types.ExprString(expr)
}

func spellAll(exprs []ast.Expr) string {
	var texts []string
	for _, expr := range exprs {
		texts = append(texts, spell(expr))
	}
	return strings.Join(texts, ", ")
}

// firstDifference returns the place in a of the first statement that b hasn't in
// the same position.
func firstDifference(a, b []statement) (at fault.Pos, differ bool) {
	if slices.EqualFunc(a, b, func(x, y statement) bool { return x.text == y.text }) {
		return at, false
	}
	for i, s := range a {
		if s.at.File != "" {
			at = s.at
		}
		if i >= len(b) || s.text != b[i].text {
			break
		}
	}
	return at, true
}

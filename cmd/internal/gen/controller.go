package gen

import (
	"cmp"
	"go/token"
	"go/types"
	"slices"
	"strings"

	"github.com/shallot/shallot/cmd/internal/directive"
)

// controller is a type to register, with all that it has or inherits.
type controller struct {
	name        string
	mark        note // its controller or autocontroller directive
	constructor string
	level       []note
	embedded    []embedded
	actions     []action
}

// embedded is a controller that the generated file doesn't register itself.
type embedded struct {
	path  string // of field names
	from  *pkg
	mark  note
	level []note
	// actions are those that it declares and that reach the outer controller.
	actions []action
}

type action struct {
	name  string
	shape shape
	from  *pkg
	pos   token.Pos
	notes []note
	owner *types.Named // the type that declares it
}

// on returns the directives of an object from any package.
func (s *scan) on(obj types.Object) (*pkg, []note) {
	if obj.Pkg() == nil {
		return nil, nil
	}
	p := s.pkgs[obj.Pkg().Path()]
	if p == nil || p.Standard {
		return p, nil
	}
	s.verify(p)
	return p, s.notesOf(p).on[obj.Pos()]
}

func marks(found []note) []note { return only(found, directive.Controller, directive.AutoController) }

func levels(found []note) []note {
	return only(found, directive.Layers, directive.Without, directive.Meta, directive.Requires)
}

// controllers returns those of p, which has passed verify, in source order.
func (s *scan) controllers(p *pkg) (all []*controller) {
	for _, spec := range p.notes.types {
		if spec.TypeParams != nil || len(marks(p.notes.on[spec.Name.Pos()])) == 0 {
			continue
		}
		named, found := namedOf(p.types.Scope().Lookup(spec.Name.Name).Type()), p.notes.on[spec.Name.Pos()]
		c := &controller{name: spec.Name.Name, mark: marks(found)[0], level: levels(found)}
		s.findConstructor(c, named)
		s.findActions(c, named)
		s.findEmbedded(p, c, named, nil, []*types.Named{named})
		s.verifyLevels(p, p, c.level, c.actions)
		for _, inner := range c.embedded {
			s.verifyLevels(p, inner.from, inner.level, inner.actions)
		}
		all = append(all, c)
	}
	return all
}

// verifyLevels checks what a type from one package, and its actions, bring to home's generated file.
func (s *scan) verifyLevels(home, from *pkg, level []note, actions []action) {
	s.verifyKeys(home, from, level)
	s.verifyMeta(level)
	for _, a := range actions {
		s.verifyKeys(home, a.from, a.notes)
		s.verifyMeta(a.notes)
	}
}

func (s *scan) verifyMeta(found []note) {
	lines := map[string]int{}
	for _, d := range only(found, directive.Meta) {
		for _, p := range d.Pairs {
			if line := lines[p.Key]; line != 0 {
				s.failf(d.pos, "//shallot:meta: %s is already set on line %d: keep one of the two", p.Key, line)
			}
			lines[p.Key] = s.place(d.pos).Line
		}
	}
}

func (s *scan) findConstructor(c *controller, named *types.Named) {
	switch fn := constructorOf(named.Obj()); {
	case fn == nil:
	case slices.ContainsFunc(constructs(fn.Signature()), func(t types.Type) bool { return types.Identical(t, types.NewPointer(named)) }):
		c.constructor = fn.Name()
	case !c.mark.Abstract:
		s.failf(fn.Pos(), "%s must return *%s, or that and an error, to build the controller", fn.Name(), c.name)
	}
}

func (s *scan) findActions(c *controller, named *types.Named) {
	for selection := range types.NewMethodSet(types.NewPointer(named)).Methods() {
		method := selection.Obj().(*types.Func)
		from, found := s.on(method)
		// An embedded *sql.DB must not bring BeginTx along as an action.
		if !method.Exported() || from == nil || from.Standard {
			continue
		}
		switch shape := shapeOf(method.Signature()); {
		case c.mark.Kind == directive.AutoController && unresolved(method.Type()):
			s.failUnresolved(from, method.Pos(), "the signature of "+c.name+"."+method.Name())
		case shape == notAction:
		case found != nil || c.mark.Kind == directive.AutoController && shape != partAction:
			c.actions = append(c.actions, action{method.Name(), shape, from, method.Pos(), found, namedOf(method.Signature().Recv().Type())})
		}
	}
	// Source order settles ties between routes. Positions compare only within a package.
	slices.SortStableFunc(c.actions, func(a, b action) int {
		key := func(a action) string {
			if a.from.types == named.Obj().Pkg() {
				return ""
			}
			return a.from.ImportPath
		}
		return cmp.Or(cmp.Compare(key(a), key(b)), cmp.Compare(a.pos, b.pos))
	})
}

// findEmbedded walks the types that t embeds. outer holds t and those around it.
func (s *scan) findEmbedded(p *pkg, c *controller, t *types.Named, path []string, outer []*types.Named) {
	fields, _ := t.Underlying().(*types.Struct)
	if from, _ := s.on(t.Obj()); fields == nil || from == nil || from.Standard {
		return
	}
	for field := range fields.Fields() {
		if !field.Embedded() {
			continue
		}
		inner := namedOf(field.Type())
		if inner == nil && unresolved(field.Type()) || inner != nil && inner.Underlying() == types.Typ[types.Invalid] {
			s.failUnresolved(s.pkgs[field.Pkg().Path()], field.Pos(), "the embedded "+field.Name())
			continue
		}
		if inner == nil || slices.ContainsFunc(outer, func(o *types.Named) bool { return o.Obj() == inner.Obj() }) {
			continue
		}
		path := append(slices.Clone(path), field.Name())
		s.findEmbedded(p, c, inner, path, append(slices.Clone(outer), inner))
		from, found := s.on(inner.Obj())
		if len(marks(found)) == 0 {
			continue
		}
		if from != p || inner.TypeArgs().Len() > 0 {
			e := embedded{path: strings.Join(path, "."), from: from, mark: marks(found)[0], level: levels(found)}
			c.actions = slices.DeleteFunc(c.actions, func(a action) bool {
				inherited := a.owner != nil && types.Identical(a.owner, inner)
				if inherited {
					e.actions = append(e.actions, a)
				}
				return inherited
			})
			c.embedded = append(c.embedded, e)
		}
		s.refuseHidden(c, outer[0], inner)
	}
}

// refuseHidden reports an annotated method of inner that doesn't reach outer,
// unless what takes its place has directives of its own.
func (s *scan) refuseHidden(c *controller, outer, inner *types.Named) {
	for method := range inner.Methods() {
		_, found := s.on(method)
		if found == nil {
			continue
		}
		name, at := inner.Obj().Name()+"."+method.Name(), s.place(found[0].pos)
		winner, _, _ := types.LookupFieldOrMethod(outer, true, method.Pkg(), method.Name())
		if winner == nil {
			s.failf(c.mark.pos, "%s embeds more than one %s, so the directives of %s (%s) would be lost: declare the method on %s",
				c.name, method.Name(), name, at, c.name)
		} else if _, own := s.on(winner); own == nil {
			s.failf(winner.Pos(), "%s hides %s, whose directives (%s) are not inherited: give it its own", winner.Name(), name, at)
		}
	}
}

package plan

import (
	"cmp"
	"maps"
	"reflect"
	"slices"
	"strings"
	"sync"

	"github.com/shallot/shallot/handler"
	"github.com/shallot/shallot/internal/fault"
	"github.com/shallot/shallot/internal/fields"
	"github.com/shallot/shallot/internal/signature"
	"github.com/shallot/shallot/internal/startup/container"
	"github.com/shallot/shallot/internal/startup/decl"
)

type controllers struct {
	all    []*controller
	byType map[reflect.Type]*controller // by the struct type
	byName map[string][]*controller     // by the short name, package.Type and import/path.Type
	names  []string
}

type controller struct {
	*decl.Controller
	level   *level
	actions map[string]*action
}

type action struct {
	*decl.Action
	level *level
}

func (c *controller) server() decl.Text {
	return decl.Text{Value: cmp.Or(c.Server.Value, defaultServer), At: cmp.Or(c.Server.At, c.At)}
}

func (c *controller) routed() bool {
	return !c.Abstract && slices.ContainsFunc(c.Actions, func(a *decl.Action) bool { return len(a.Mappings) > 0 })
}

func (b *builder) indexControllers() {
	cs := &b.controllers
	cs.byType, cs.byName = map[reflect.Type]*controller{}, map[string][]*controller{}
	for _, abstract := range []bool{false, true} {
		for _, d := range b.Program.Controllers {
			t := fields.Indirect(d.Type)
			switch old := cs.byType[t]; {
			case d.Abstract != abstract:
			case old == nil:
				c := b.newController(d)
				cs.all, cs.byType[t] = append(cs.all, c), c
				for _, name := range slices.Compact([]string{d.Name, t.String(), t.PkgPath() + "." + t.Name()}) {
					cs.byName[name] = append(cs.byName[name], c)
				}
			case !abstract:
				b.faults.Addf(d.At, "the controller %s is already registered at %s", d.Name, old.At)
			}
		}
	}
}

func (b *builder) newController(d *decl.Controller) *controller {
	c := &controller{Controller: d, level: b.level(&d.Level, FromController), actions: map[string]*action{}}
	for _, a := range d.Actions {
		if old := c.actions[a.Name]; old != nil {
			b.faults.Addf(a.At, "%s.%s is already registered at %s", d.Name, a.Name, old.At)
		}
		c.actions[a.Name] = &action{a, b.level(&a.Level, FromMethod)}
	}
	return c
}

// actionNames returns every Controller.Method that YAML may name.
func (cs *controllers) actionNames() []string {
	if cs.names == nil {
		for _, c := range cs.all {
			for _, method := range c.methods() {
				cs.names = append(cs.names, c.Name+"."+method, fields.Indirect(c.Type).String()+"."+method)
			}
		}
	}
	return cs.names
}

func (c *controller) methods() []string {
	names := slices.Collect(maps.Keys(c.actions))
	for m := range c.Type.Methods() {
		if c.actions[m.Name] == nil && isHandlerMethod(c.Type, m.Name) {
			names = append(names, m.Name)
		}
	}
	return names
}

func isHandlerMethod(t reflect.Type, name string) bool {
	m := reflect.Zero(t).MethodByName(name)
	return m.IsValid() && m.Type().ConvertibleTo(reflect.TypeFor[handler.Func]())
}

// lineage returns the controllers that t embeds, innermost first, and then its own.
func (cs *controllers) lineage(t reflect.Type, seen map[reflect.Type]bool) (line []*controller) {
	if t = fields.Indirect(t); t.Kind() != reflect.Struct || seen[t] {
		return nil
	}
	seen[t] = true
	for f := range t.Fields() {
		if f.Anonymous {
			line = append(line, cs.lineage(f.Type, seen)...)
		}
	}
	if c := cs.byType[t]; c != nil {
		line = append(line, c)
	}
	return line
}

// unrouted returns the actions that no route leads to, nor could through a controller that embeds theirs.
func (cs *controllers) unrouted() (all []Unrouted) {
	for _, c := range cs.all {
		embedded := sync.OnceValue(func() bool { return cs.isEmbedded(c) })
		for _, a := range c.Actions {
			if !c.Abstract && !c.actions[a.Name].level.applied && !embedded() {
				all = append(all, Unrouted{c.Name, a})
			}
		}
	}
	return all
}

func (cs *controllers) isEmbedded(c *controller) bool {
	return slices.ContainsFunc(cs.all, func(other *controller) bool {
		return other != c && slices.Contains(cs.lineage(other.Type, map[reflect.Type]bool{}), c)
	})
}

// levels returns the annotations that apply on every route to a method.
func (cs *controllers) levels(m decl.Method) (levels []*level) {
	var own *action
	for _, c := range cs.lineage(m.Receiver, map[reflect.Type]bool{}) {
		levels = append(levels, c.level)
		if a := c.actions[m.Name]; a != nil && !a.Implicit {
			own = a
		}
	}
	if own != nil {
		levels = append(levels, own.level)
	}
	return levels
}

// methodOf returns the controller method that a handler was made from, if any.
func (b *builder) methodOf(ref decl.Ref) decl.Method {
	if len(b.controllers.all) == 0 {
		return decl.Method{}
	}
	name, isMethodValue := strings.CutSuffix(funcName(ref.Value), "-fm")
	if !isMethodValue {
		return decl.Method{Receiver: reflect.TypeOf(ref.Value), Name: "Handle"}
	}
	owner, method := cutLast(strings.NewReplacer("(*", "", ")", "").Replace(name))
	generic, isGeneric := strings.CutSuffix(owner, "...]")

	// A method value doesn't say which type it was promoted to, or instantiated with.
	for _, c := range b.controllers.all {
		for _, part := range b.controllers.lineage(c.Type, map[reflect.Type]bool{}) {
			const advice = "write core.Ref(%q), which gets all its annotations"
			switch t := fields.Indirect(part.Type); {
			case isGeneric && !c.Abstract && strings.HasPrefix(t.PkgPath()+"."+t.Name(), generic):
				b.faults.Addf(ref.Use.At, "a method value hides the annotations of a generic controller: "+advice, c.Name+"."+method)
			case part != c && !c.Abstract && len(c.level.uses) > 0 && t.PkgPath()+"."+t.Name() == owner:
				b.faults.Warnf(fault.IdleAnnotations.Named(c.Name), ref.Use.At, "this method value has only the annotations of %s; if it is promoted to %s, "+advice, part.Name, c.Name, c.Name+"."+method)
			}
		}
	}
	if found := b.controllers.byName[owner]; found != nil {
		return decl.Method{Receiver: found[0].Type, Name: method}
	}
	return decl.Method{}
}

func cutLast(name string) (owner, method string) {
	i := strings.LastIndexByte(name, '.')
	return name[:max(i, 0)], name[i+1:]
}

// endpoint is a route's handler with the annotations that come with it.
type endpoint struct {
	*Part
	levels   []*level
	describe func() *signature.Action // nil unless it is a typed action
}

func (b *builder) endpoint(r *decl.Route) endpoint {
	ref, role := *r.Handler, handlerRole()
	if ref.Value == nil && ref.Mistake == "" {
		if c, method := b.namedAction(ref); c != nil {
			return b.actionEndpoint(c, method, ref.Use.At)
		}
		role.Also = b.controllers.actionNames()
	}
	e := endpoint{Part: b.part(ref, role)}
	value := ref.Value
	if e.Part != nil && e.Component != nil && len(e.Component.Declarers) > 0 {
		value = e.Component.Declarers[0] // the component itself, if it is a ready value
	}
	if typed, ok := value.(signature.Handler); ok {
		e.describe = typed.Describe
	} else if wrapped := signature.ActionIn(value); wrapped != nil && wrapped.Describe().Further != nil {
		b.faults.Addf(r.At, "%s: %v", label(wrapped), signature.ErrUnplanned)
	}
	method := r.Source
	switch {
	case method.Receiver != nil:
	case ref.Value != nil:
		method = b.methodOf(ref)
	case e.Part != nil:
		method = decl.Method{Receiver: e.Component.Type, Name: "Handle"}
	}
	if method.Receiver != nil {
		e.levels = b.controllers.levels(method)
	}
	return e
}

// namedAction returns the controller and method that ref names, through bindings.
func (b *builder) namedAction(ref decl.Ref) (*controller, string) {
	ref = b.Container.Last(ref)
	owner, method := cutLast(ref.Use.Value)
	found := b.controllers.byName[owner]
	if found == nil || b.Container.Knows(ref.Use.Value) {
		return nil, ""
	}
	if len(found) > 1 {
		b.faults.Addf(ref.Use.At, "%q is ambiguous between the controllers at %s and %s: write %s.%s",
			owner, found[0].At, found[1].At, fields.Indirect(found[0].Type).PkgPath()+"."+fields.Indirect(found[0].Type).Name(), method)
	}
	if ref.With != nil || ref.Options != nil {
		b.faults.Addf(ref.Use.At, "%q is a controller's method, which takes no options", ref.Use.Value)
	}
	return found[0], method
}

func (b *builder) actionEndpoint(c *controller, method string, at fault.Pos) endpoint {
	e := endpoint{levels: b.controllers.levels(decl.Method{Receiver: c.Type, Name: method})}
	var adapt func(any) any
	switch a := c.actions[method]; {
	case a != nil && a.Handler != nil:
		adapt = func(instance any) any { return a.Handler(instance) }
		e.describe = a.Describe
	case isHandlerMethod(c.Type, method):
		adapt = func(instance any) any {
			return as[handler.Func]().adapt(reflect.ValueOf(instance).MethodByName(method).Interface())
		}
	default:
		b.faults.Addf(at, "the controller %s has no action %q%s", c.Name, method, fault.Suggest(method, c.methods()))
		return e
	}
	if component := b.need(b.Container.ByType(c.Type, c.At, "the controller "+c.Name)); component != nil {
		e.Part = &Part{Name: c.Name + "." + method, At: at, Contract: component.Contract, Component: component, Adapt: adapt}
		b.addPart(e.Part, handlerRole())
	}
	return e
}

// ControllerProvider returns the provider that builds c unless the container does.
func ControllerProvider(c *decl.Controller, faults *fault.List) *container.Provider {
	constructor := c.Constructor
	if constructor == nil {
		constructor = reflect.MakeFunc(reflect.FuncOf(nil, []reflect.Type{c.Type}, false), func([]reflect.Value) []reflect.Value {
			return []reflect.Value{reflect.New(c.Type.Elem())}
		}).Interface()
	}
	p := &container.Provider{At: c.At, Default: true, Blank: c.Constructor == nil}
	if !p.Init(constructor, faults) {
		return nil
	}
	if !p.Returns(c.Type) {
		faults.Addf(c.At, "the constructor of %s returns %s, not %s", c.Name, p.Type, c.Type)
		return nil
	}
	return p
}

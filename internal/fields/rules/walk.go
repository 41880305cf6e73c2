package rules

import (
	"context"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"sync"

	"github.com/go-playground/validator/v10"

	"github.com/shallot/shallot/internal/fields"
)

// The validator judges one value at a time, and the walk from value to value is
// here. Its own walk can't be stopped, and spells out the path to every value,
// so a client could make it take any amount of memory.

// maxDepth ends the walk of pointers from Go that go round in a circle.
const maxDepth = 10_000

// ruledField is a field that has rules, or that leads to some.
type ruledField struct {
	*fields.Field
	*level
	flat bool // its rules are plain, and there is nothing to check inside it
}

// level is the part of a tag that is for one value: up to a dive, or after one.
type level struct {
	own   test
	whole string // for the validator, where there is no value

	wrapper *fields.Wrapper
	held    test // of the value inside the wrapper

	omitEmpty, omitZero, closed bool // closed keeps the walk out of the value
	keys, items                 *level
}

// test is some rules, as the validator takes them.
type test struct {
	validate *validator.Validate // nil if there are no rules
	rules    string
	plain    *fields.Plain
}

func testOf(validate *validator.Validate, t reflect.Type, rules []fields.Rule) test {
	if rules == nil {
		return test{}
	}
	text := "dive,"
	for _, rule := range rules {
		text += string(rule) + ","
	}
	return test{validate, text + "structonly", fields.PlainOf(t, rules)}
}

func (c *Checker) levelOf(t reflect.Type, r *fields.Rules) *level {
	if r == nil {
		return nil
	}
	l := &level{
		wrapper: r.WrapperOf(t), omitEmpty: r.Has("omitempty"), omitZero: r.Has("omitzero"), closed: r.Closed,
		keys: c.levelOf(reflect.TypeFor[any](), r.Keys), items: c.levelOf(itemOf(t), r.Items),
	}
	if r.Text != "" {
		l.whole = "dive," + r.Text
	}
	var own, held []fields.Rule
	for _, rule := range r.Own {
		if c.opened != nil && c.opens(l.wrapper, rule) {
			held = append(held, rule)
		} else {
			own = append(own, rule)
		}
	}
	validate, isOwn := c.validate, func(rule fields.Rule) bool { return slices.Contains(c.own.Names(), rule.Name()) }
	if c.opened != nil && slices.ContainsFunc(own, comparesFields) && (l.wrapper == nil || !slices.ContainsFunc(own, isOwn)) {
		validate = c.opened
	}
	if l.own = testOf(validate, t, own); held != nil {
		l.held = testOf(c.opened, l.wrapper.Held, held)
	}
	return l
}

func (c *Checker) fieldsOf(t reflect.Type) (ruled []ruledField) {
	if known, ok := c.structs.Load(t); ok {
		return known.([]ruledField)
	}
	for _, f := range fields.Of(t) {
		if (f.IsExported() || f.Anonymous) && !f.Rules.Skip && (c.options || !f.Exempt()) && (f.Rules.Text != "" || fields.HasRules(f.Type)) {
			l := c.levelOf(f.Type, f.Rules)
			t := fields.Indirect(f.Type)
			ruled = append(ruled, ruledField{f, l, l.own.plain != nil && l.wrapper == nil && l.items == nil && (fields.IsScalar(t) || fields.HoldsItems(t))})
		}
	}
	c.structs.Store(t, ruled)
	return ruled
}

// walker is one check of a value.
type walker struct {
	*Checker
	ctx    context.Context
	name   fields.Namer
	broken []fields.Violation
}

// place is where a value is: in a field of parent, or at an index or a key inside that.
type place struct {
	outer  *place
	depth  int
	parent reflect.Value
	field  *fields.Field
	index  int // -1 for the field itself
	key    reflect.Value
}

// top is the place of the struct that a check starts from.
var top = new(place)

func (w *walker) path(at *place) string {
	var parts []string
	for ; at.field != nil; at = at.outer {
		switch {
		case at.key.Kind() == reflect.String: // which may be huge, so it isn't copied
			parts = append(parts, fields.KeyStep(at.key.String()))
		case at.key.IsValid():
			parts = append(parts, fields.KeyStep(fmt.Sprint(at.key)))
		case at.index >= 0:
			parts = append(parts, fmt.Sprintf("[%d]", at.index))
		case w.name(at.field) != "":
			parts = append(parts, "."+w.name(at.field))
		}
	}
	slices.Reverse(parts)
	return strings.TrimPrefix(strings.Join(parts, ""), ".")
}

// Check returns the rules that the struct v breaks, up to MaxViolations.
func (c *Checker) Check(ctx context.Context, v reflect.Value, name fields.Namer) []fields.Violation {
	w := walker{Checker: c, ctx: ctx, name: name}
	w.checkStruct(v, top)
	return w.broken
}

func (w *walker) fail(v fields.Violation, at *place) {
	w.broken = append(w.broken, v.At(w.path(at), at.field))
}

func (w *walker) full() bool { return len(w.broken) >= MaxViolations }

func (w *walker) checkStruct(v reflect.Value, outer *place) {
	var at *place // made only for a field that may fail, or that has more inside
	ruled := w.fieldsOf(v.Type())
	for i := 0; i < len(ruled) && !w.full(); i++ {
		f := &ruled[i]
		field := v.Field(f.Index[0])
		if f.flat && f.own.plain.Broken(field) == "" {
			continue
		}
		if at == nil {
			at = &place{outer: outer, depth: outer.depth + 1, parent: v, index: -1}
		}
		at.field = f.Field
		w.check(field, f.level, at)
	}
}

func (w *walker) check(v reflect.Value, l *level, at *place) {
	held, nullable := unwrap(v)
	switch {
	case held.IsValid() && l.wrapper != nil:
		w.checkWrapper(v, held, l, at)
		return
	case held.IsValid():
		if !w.holds(v, &l.own, at) || l.closed || (l.omitZero || l.omitEmpty && !nullable) && held.IsZero() {
			return
		}
	case fields.IsOptional(v.Type()) && !v.Field(1).Bool(): // no rule applies to what wasn't sent
		return
	default:
		if l.whole != "" {
			w.holds(v, &test{w.validate, l.whole, l.own.plain}, at)
		}
		return
	}
	switch {
	case at.depth > maxDepth:
		w.fail(*fields.Unreadable("checkable", ""), at)
	case l.items != nil && fields.HoldsItems(held.Type()):
		w.checkItems(held, l, at)
	case l.items != nil:
		w.fail(*fields.Unreadable("checkable", ""), at)
	case held.Kind() == reflect.Struct:
		w.checkStruct(held, at)
	}
}

// checkWrapper checks v, which is the wrapper or leads to it. A null is an absence,
// and only the rules about presence can refuse it.
func (w *walker) checkWrapper(v, wrapper reflect.Value, l *level, at *place) {
	open := sync.OnceValues(func() (reflect.Value, bool) { return l.wrapper.Open(wrapper) }) // which may be costly
	null := false
	if l.wrapper.Nullable && (l.own.validate != nil || l.held.validate != nil) {
		held, ok := open()
		if null = ok && !held.IsValid(); null {
			v = reflect.Zero(wrapper.Type())
		}
	}
	omitted := (l.omitZero || l.omitEmpty && v.Kind() != reflect.Pointer) && wrapper.IsZero()
	if !w.holds(v, &l.own, at) || null || omitted || l.held.validate == nil {
		return
	}
	if held, _ := open(); !held.IsValid() {
		w.fail(*fields.Unreadable("checkable", ""), at)
	} else if !l.omitZero || !held.IsZero() {
		w.holds(held, &l.held, at)
	}
}

// holds reports whether v passes t, and notes the first rule that it breaks.
func (w *walker) holds(v reflect.Value, t *test, at *place) bool {
	if t.validate == nil || t.plain != nil && t.plain.Broken(v) == "" {
		return true
	}
	switch failure, checkable := ask(w.ctx, t.validate, v, at.parent, t.rules); {
	case !checkable:
		w.fail(*fields.Unreadable("checkable", ""), at)
	case failure != nil:
		w.fail(w.describe(failure, at), at)
	default:
		return true
	}
	return false
}

func (w *walker) checkItems(v reflect.Value, l *level, outer *place) {
	at := place{outer: outer, depth: outer.depth + 1, parent: outer.parent, field: outer.field}
	if v.Kind() != reflect.Map {
		for ; at.index < v.Len() && !w.full(); at.index++ {
			w.check(v.Index(at.index), l.items, &at)
		}
		return
	}
	for entry := v.MapRange(); !w.full() && entry.Next(); {
		if at.key = entry.Key(); l.keys != nil {
			w.check(at.key, l.keys, &at)
		}
		if !w.full() {
			w.check(entry.Value(), l.items, &at)
		}
	}
}

// unwrap returns the value that rules are about, as the validator finds it. That
// is not valid if there is none.
func unwrap(v reflect.Value) (_ reflect.Value, nullable bool) {
	for v.IsValid() {
		indirect := v.Kind() == reflect.Pointer || v.Kind() == reflect.Interface
		switch nullable = nullable || indirect; {
		case indirect && v.IsNil():
			return reflect.Value{}, true
		case v.Type().NumMethod() > 0 && v.CanInterface() && v.Type().Implements(reflect.TypeFor[validator.Valuer]()):
			v = reflect.ValueOf(v.Interface().(validator.Valuer).ValidatorValue())
		case indirect:
			v = v.Elem()
		default:
			return v, nullable
		}
	}
	return v, nullable
}

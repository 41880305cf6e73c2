package rules

import (
	"context"
	"fmt"
	"reflect"
	"slices"
	"strings"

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
	reflect.StructField
	*level
}

// level is the part of a tag that is for one value: up to a dive, or after one.
type level struct {
	own, whole string // for the validator: without what follows a dive, and with it
	plain      *fields.Plain

	omitEmpty, omitZero, closed bool // closed keeps the walk out of the value
	dives                       bool
	keys, items                 *level
}

func levelOf(t reflect.Type, tag string) *level {
	rules := strings.Split(tag, ",")
	l, own := &level{}, rules
	if i := slices.Index(rules, "dive"); i >= 0 {
		l.dives, own, rules = true, rules[:i], rules[i+1:]
		key, item := reflect.TypeFor[any](), reflect.TypeFor[any]()
		if held := fields.Indirect(t); fields.HoldsItems(held) {
			item = held.Elem()
		}
		if len(rules) > 0 && rules[0] == "keys" {
			end := slices.Index(append(slices.Clip(rules), "endkeys"), "endkeys")
			l.keys, rules = levelOf(key, strings.Join(rules[1:end], ",")), rules[min(end+1, len(rules)):]
		}
		l.items = levelOf(item, strings.Join(rules, ","))
	}
	if tag != "" {
		l.whole = "dive," + tag
	}
	if text := strings.Join(own, ","); text != "" {
		l.own = "dive," + text + ",structonly"
		if plain, ok := fields.PlainOf(t, text); ok {
			l.plain = &plain
		}
	}
	l.omitEmpty, l.omitZero = slices.Contains(own, "omitempty"), slices.Contains(own, "omitzero")
	l.closed = slices.Contains(own, "structonly") || slices.Contains(own, "nostructlevel")
	return l
}

func (c *Checker) fieldsOf(t reflect.Type) (ruled []ruledField) {
	if known, ok := c.structs.Load(t); ok {
		return known.([]ruledField)
	}
	for sf := range t.Fields() {
		tag := sf.Tag.Get("validate")
		if (sf.IsExported() || sf.Anonymous) && tag != "-" && (tag != "" || fields.HasTag(sf.Type, "validate")) {
			ruled = append(ruled, ruledField{sf, levelOf(sf.Type, tag)})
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
	field  *reflect.StructField
	index  int // -1 for the field itself
	key    reflect.Value
}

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
		case w.name(*at.field) != "":
			parts = append(parts, "."+w.name(*at.field))
		}
	}
	slices.Reverse(parts)
	return strings.TrimPrefix(strings.Join(parts, ""), ".")
}

// Check returns the rules that the struct v breaks, up to MaxViolations.
func (c *Checker) Check(ctx context.Context, v reflect.Value, name fields.Namer) []fields.Violation {
	w := walker{Checker: c, ctx: ctx, name: name}
	w.checkStruct(v, &place{})
	return w.broken
}

func (w *walker) fail(v fields.Violation, at *place) {
	w.broken = append(w.broken, v.At(w.path(at), at.field.Tag))
}

func (w *walker) full() bool { return len(w.broken) >= MaxViolations }

func (w *walker) checkStruct(v reflect.Value, outer *place) {
	ruled, at := w.fieldsOf(v.Type()), place{outer: outer, depth: outer.depth + 1, parent: v, index: -1}
	for i := 0; i < len(ruled) && !w.full(); i++ {
		at.field = &ruled[i].StructField
		w.check(v.Field(at.field.Index[0]), ruled[i].level, &at)
	}
}

func (w *walker) check(v reflect.Value, l *level, at *place) {
	held, nullable := unwrap(v)
	switch {
	case held.IsValid():
		if !w.holds(v, l.own, l.plain, at) || l.closed || (l.omitZero || l.omitEmpty && !nullable) && held.IsZero() {
			return
		}
	case fields.IsOptional(v.Type()) && !v.Field(1).Bool(): // no rule applies to what wasn't sent
		return
	default:
		w.holds(v, l.whole, l.plain, at)
		return
	}
	switch {
	case at.depth > maxDepth:
		w.fail(*fields.Unreadable("checkable", ""), at)
	case l.dives && fields.HoldsItems(held.Type()):
		w.checkItems(held, l, at)
	case l.dives:
		w.fail(*fields.Unreadable("checkable", ""), at)
	case held.Kind() == reflect.Struct:
		w.checkStruct(held, at)
	}
}

// holds reports whether v keeps rules, and notes the first one that it breaks.
func (w *walker) holds(v reflect.Value, rules string, plain *fields.Plain, at *place) bool {
	if rules == "" {
		return true
	}
	if plain != nil {
		if rule, _ := plain.Broken(v); rule == "" {
			return true
		}
	}
	switch failure, checkable := w.ask(w.ctx, v, at.parent, rules); {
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

package container

import (
	"cmp"
	"errors"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"go.uber.org/dig"
)

// key is what tells values apart, as in dig: a type, with a name or a group.
type key struct {
	typ         reflect.Type // for a group, that of one member
	name, group string
}

func (k key) String() string {
	switch {
	case k.group != "":
		return "the group " + strconv.Quote(k.group) + " of " + k.typ.String()
	case k.name != "":
		return "the " + k.typ.String() + " named " + strconv.Quote(k.name)
	}
	return k.typ.String()
}

// label is what a warning about k is named.
func (k key) label() string { return cmp.Or(k.group, k.name, TypeName(k.typ)) }

// slot is a parameter or a result, or a field of one that is a dig.In or dig.Out.
type slot struct {
	typ  reflect.Type
	path []int // the position in the signature, and then the indexes of fields
	tag  reflect.StructTag
}

// in returns the slot's value among a call's arguments or results.
func (s slot) in(values []reflect.Value) reflect.Value {
	v := values[s.path[0]]
	for _, i := range s.path[1:] {
		v = v.Field(i)
	}
	return v
}

func (s slot) key() key {
	if group, _, _ := strings.Cut(s.tag.Get("group"), ","); group != "" {
		return key{typ: s.typ.Elem(), group: group}
	}
	return key{typ: s.typ, name: s.tag.Get("name")}
}

func (s slot) optional() bool {
	optional, _ := strconv.ParseBool(s.tag.Get("optional"))
	return optional
}

func (s slot) soft() bool { return strings.Contains(s.tag.Get("group"), ",soft") }

// plain reports whether s asks for its type and says nothing more.
func (s slot) plain() bool { return s.key() == key{typ: s.typ} && !s.optional() }

// expand returns the slots inside s if isObject says that it has any, or else s.
// Soft groups come last in their struct, so that they see what its other fields need.
func (s slot) expand(isObject func(any) bool) []slot {
	if s.tag.Get("group") != "" || !isObject(s.typ) {
		return []slot{s}
	}
	var slots, soft []slot
	for f := range s.typ.Fields() {
		switch field := (slot{f.Type, slices.Concat(s.path, f.Index), f.Tag}); {
		case !f.IsExported():
		case field.soft():
			soft = append(soft, field)
		default:
			slots = append(slots, field.expand(isObject)...)
		}
	}
	return append(slots, soft...)
}

// signature is what a constructor or a decorator takes and returns.
type signature struct {
	types   []reflect.Type // without a variadic one, which gets nothing
	params  []slot
	results []slot

	errors, cleanUps []int // positions among the results
}

var errNoValue = errors.New("it returns no value")

// readSignature sorts out a function's type. Its results will join groups.
func readSignature(t reflect.Type, groups []string) (s signature, err error) {
	if s.types = slices.Collect(t.Ins()); t.IsVariadic() {
		s.types = s.types[:t.NumIn()-1]
	}
	var values []reflect.Type
	for i, out := range slices.Collect(t.Outs()) {
		switch {
		case isError(out) && (out == reflect.TypeFor[error]() || !isFirstOf(t, i, isError)):
			s.errors = append(s.errors, i)
		case isCleanUp(out) && !isFirstOf(t, i, isCleanUp):
			s.cleanUps = append(s.cleanUps, i)
		default:
			values = append(values, out)
			s.results = append(s.results, slot{typ: out, path: []int{i}}.expand(dig.IsOut)...)
		}
	}
	if len(s.results) == 0 {
		return s, errNoValue
	}
	for i, in := range s.types {
		s.params = append(s.params, slot{typ: in, path: []int{i}}.expand(dig.IsIn)...)
	}
	return s, askDig(s.types, values, groups)
}

func isError(t reflect.Type) bool { return t.Implements(reflect.TypeFor[error]()) }

func isCleanUp(t reflect.Type) bool {
	return t == reflect.TypeFor[func()]() || t == reflect.TypeFor[func() error]()
}

// isFirstOf reports whether result i leads results that are all errors or of its
// kind. It is then the value that the function is for, whatever it looks like.
func isFirstOf(t reflect.Type, i int, kind func(reflect.Type) bool) bool {
	return i == 0 && !slices.ContainsFunc(slices.Collect(t.Outs()), func(out reflect.Type) bool { return !kind(out) && !isError(out) })
}

// askDig has dig judge a signature, so that its rules for dig.In, dig.Out and
// their tags are the rules here, and the code above may take them for granted.
func askDig(parameters, values []reflect.Type, groups []string) error {
	if isError(values[0]) {
		values = []reflect.Type{reflect.TypeFor[any]()} // dig would see no value
	}
	fn := reflect.MakeFunc(reflect.FuncOf(parameters, values, false), nil).Interface()
	if len(groups) == 0 {
		groups = []string{""}
	}
	for _, group := range groups {
		if err := dig.New(dig.DryRun(true), dig.DeferAcyclicVerification()).Provide(fn, dig.Group(group)); err != nil {
			return cmp.Or(errors.Unwrap(err), err) // the outer one names only fn
		}
	}
	return nil
}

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

// Key is what tells values apart, as in dig: a type, with a name or a group.
type Key struct {
	Type        reflect.Type // for a group, that of one member
	Name, Group string
}

func (k Key) String() string {
	switch {
	case k.Group != "":
		return "the group " + strconv.Quote(k.Group) + " of " + k.Type.String()
	case k.Name != "":
		return "the " + k.Type.String() + " named " + strconv.Quote(k.Name)
	}
	return k.Type.String()
}

// Label is what a warning about k is named.
func (k Key) Label() string { return cmp.Or(k.Group, k.Name, TypeName(k.Type)) }

// Slot is a parameter or a result, or a field of one that is a dig.In or dig.Out.
type Slot struct {
	Type reflect.Type
	path []int // the position in the signature, and then the indexes of fields
	Tag  reflect.StructTag
}

// in returns the slot's value among a call's arguments or results.
func (s Slot) in(values []reflect.Value) reflect.Value {
	v := values[s.path[0]]
	for _, i := range s.path[1:] {
		v = v.Field(i)
	}
	return v
}

// Path returns s's position in the signature, and then the indexes of any fields.
func (s Slot) Path() []int { return s.path }

// Key returns what s asks for or provides.
func (s Slot) Key() Key {
	if group, _, _ := strings.Cut(s.Tag.Get("group"), ","); group != "" {
		return Key{Type: s.Type.Elem(), Group: group}
	}
	return Key{Type: s.Type, Name: s.Tag.Get("name")}
}

// Optional reports whether s is tagged as optional.
func (s Slot) Optional() bool {
	optional, _ := strconv.ParseBool(s.Tag.Get("optional"))
	return optional
}

func (s Slot) soft() bool { return strings.Contains(s.Tag.Get("group"), ",soft") }

// DigTags are the keys of the tags that dig reads.
var DigTags = []string{"name", "group", "optional"}

func isParamField(f reflect.StructField) bool {
	return slices.ContainsFunc(DigTags, func(key string) bool { return f.Tag.Get(key) != "" })
}

// HasGroupFields reports whether s is a struct that has a field with only a group
// tag. Command-line libraries have a group tag too, beside others of their own.
func (s Slot) HasGroupFields() bool {
	return s.Type.Kind() == reflect.Struct && slices.ContainsFunc(slices.Collect(s.Type.Fields()), func(f reflect.StructField) bool {
		group := f.Tag.Get("group")
		return group != "" && strings.TrimSpace(string(f.Tag)) == "group:"+strconv.Quote(group)
	})
}

// plain reports whether s asks for its type and says nothing more.
func (s Slot) plain() bool { return s.Key() == Key{Type: s.Type} && !s.Optional() }

// expand returns the slots inside s if isObject says that it has any, or else s.
// Soft groups come last in their struct, so that they see what its other fields need.
func (s Slot) expand(isObject func(any) bool) []Slot {
	if s.Tag.Get("group") != "" || !isObject(s.Type) {
		return []Slot{s}
	}
	var slots, soft []Slot
	for f := range s.Type.Fields() {
		switch field := (Slot{f.Type, slices.Concat(s.path, f.Index), f.Tag}); {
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
	params  []Slot
	results []Slot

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
			s.results = append(s.results, Slot{Type: out, path: []int{i}}.expand(dig.IsOut)...)
		}
	}
	if len(s.results) == 0 {
		return s, errNoValue
	}
	for i, in := range s.types {
		s.params = append(s.params, Slot{Type: in, path: []int{i}}.expand(dig.IsIn)...)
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

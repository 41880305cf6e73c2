package fields

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"reflect"
	"regexp"
	"slices"
	"strings"
)

// Rule is a validation rule of the user's own.
type Rule struct {
	Name    string
	Message string
	Type    reflect.Type // of the values that it takes
	Holds   func(ctx context.Context, value reflect.Value, param string) bool
}

// Fits reports whether the rule takes a field of type t.
func (r Rule) Fits(t reflect.Type) bool {
	_, ok := r.Argument(reflect.New(Indirect(t)).Elem())
	return ok
}

// Argument returns v, which is no pointer, as the rule's Type.
func (r Rule) Argument(v reflect.Value) (reflect.Value, bool) {
	switch {
	case !v.IsValid():
	case v.Type().AssignableTo(r.Type) || v.Kind() == r.Type.Kind() && v.CanConvert(r.Type):
		return v.Convert(r.Type), true
	case v.CanAddr() && v.Addr().Type().AssignableTo(r.Type):
		return v.Addr().Convert(r.Type), true
	}
	return v, false
}

// Rules is an immutable set of rules. A nil one is empty.
type Rules struct{ byName map[string]Rule }

// With returns a set that has rule too.
func (s *Rules) With(rule Rule) (*Rules, error) {
	const reserved = "required omitempty omitnil omitzero dive keys endkeys structonly nostructlevel isdefault min max gt gte lt lte len oneof type"
	_, taken := s.Get(rule.Name)
	switch valid, _ := regexp.MatchString(`^[A-Za-z][\w-]*$`, rule.Name); {
	case !valid:
		return s, fmt.Errorf("%q can't be a rule's name: use letters, digits and _", rule.Name)
	case slices.Contains(strings.Fields(reserved), rule.Name):
		return s, fmt.Errorf("the rule %q can't be replaced: choose another name", rule.Name)
	case taken:
		return s, fmt.Errorf("the rule %q is already registered", rule.Name)
	case rule.Holds == nil:
		return s, errors.New("the rule's function is nil")
	}
	next := &Rules{map[string]Rule{rule.Name: rule}}
	if s != nil {
		maps.Copy(next.byName, s.byName)
	}
	return next, nil
}

// Get returns the rule of that name.
func (s *Rules) Get(name string) (rule Rule, ok bool) {
	if s != nil {
		rule, ok = s.byName[name]
	}
	return rule, ok
}

// Names returns the rules' names, sorted.
func (s *Rules) Names() []string {
	if s == nil {
		return nil
	}
	return slices.Sorted(maps.Keys(s.byName))
}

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

// OwnRule is a validation rule of the user's own.
type OwnRule struct {
	Name    string
	Message string
	Type    reflect.Type // of the values that it takes
	Holds   func(ctx context.Context, value reflect.Value, param string) bool
}

// Fits reports whether the rule takes a field of type t.
func (r OwnRule) Fits(t reflect.Type) bool {
	_, ok := r.Argument(reflect.New(Indirect(t)).Elem())
	return ok
}

// Argument returns v, which is no pointer, as the rule's Type.
func (r OwnRule) Argument(v reflect.Value) (reflect.Value, bool) {
	switch {
	case !v.IsValid():
	case v.Type().AssignableTo(r.Type) || v.Kind() == r.Type.Kind() && v.CanConvert(r.Type):
		return v.Convert(r.Type), true
	case v.CanAddr() && v.Addr().Type().AssignableTo(r.Type):
		return v.Addr().Convert(r.Type), true
	}
	return v, false
}

// OwnRules is an immutable set of rules. A nil one is empty.
type OwnRules struct{ byName map[string]OwnRule }

// With returns a set that has rule too.
func (s *OwnRules) With(rule OwnRule) (*OwnRules, error) {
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
	next := &OwnRules{map[string]OwnRule{rule.Name: rule}}
	if s != nil {
		maps.Copy(next.byName, s.byName)
	}
	return next, nil
}

// Get returns the rule of that name.
func (s *OwnRules) Get(name string) (rule OwnRule, ok bool) {
	if s != nil {
		rule, ok = s.byName[name]
	}
	return rule, ok
}

// Names returns the rules' names, sorted.
func (s *OwnRules) Names() []string {
	if s == nil {
		return nil
	}
	return slices.Sorted(maps.Keys(s.byName))
}

// Package rules applies validate tags with go-playground/validator. It finds bad
// tags at start-up, and no value can make it panic.
package rules

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"reflect"
	"strings"
	"sync"

	"github.com/go-playground/validator/v10"

	"github.com/shallot/shallot/internal/fields"
)

func init() {
	fields.Validator = func(v reflect.Value, own *fields.OwnRules) ([]fields.Violation, error) {
		c, err := Compile(v.Type(), fields.Label(v.Type(), "options"), own)
		if c == nil {
			return nil, err
		}
		c.options = true
		return c.Check(context.Background(), v, fields.YAMLKey), nil
	}
}

// MaxViolations keeps a huge bad array from being answered at even greater length.
const MaxViolations = 100

// Checker applies the validate tags of one struct type.
type Checker struct {
	own      *fields.OwnRules
	validate *validator.Validate
	// opened sees the values inside wrappers, so that a rule can compare two such fields.
	opened  *validator.Validate
	options bool     // the values are from no request, so read-only fields have their rules
	structs sync.Map // of []ruledField, by type
}

// Compile returns nil for a type that has no rules, or bad ones.
func Compile(t reflect.Type, label string, own *fields.OwnRules) (*Checker, error) {
	p := prober{Checker: newChecker(t, own), hasRules: map[reflect.Type]bool{}}
	if found := p.probeStruct(t, label); !found || p.errs != nil {
		return nil, errors.Join(p.errs...)
	}
	return p.Checker, nil
}

func newChecker(t reflect.Type, own *fields.OwnRules) *Checker {
	c := &Checker{own: own, validate: newValidator(own)}
	fields.Walk(t, "", func(f *fields.Field, _ string) bool {
		if inner, _ := fields.Innermost(f.Type); inner.Kind() == reflect.Interface {
			c.validate.RegisterCustomTypeFunc(longNumber, json.Number(""))
		}
		t := f.Type
		for r := f.Rules; r != nil; r, t = r.Items, itemOf(t) {
			if w := r.WrapperOf(t); w != nil {
				c.open(w)
			}
		}
		return true
	})
	return c
}

func newValidator(own *fields.OwnRules) *validator.Validate {
	v := validator.New(validator.WithRequiredStructEnabled())
	for name, holds := range fileRules {
		_ = v.RegisterValidation(name, holds)
	}
	for _, name := range own.Names() {
		rule, _ := own.Get(name)
		_ = v.RegisterValidationCtx(name, adapt(rule)) // fields.OwnRules has checked the name.
	}
	return v
}

// longNumber is for a number too long for a float64. It is kept as text, but max=100 is about its value.
func longNumber(field reflect.Value) any {
	if n, err := json.Number(field.String()).Float64(); err == nil && field.Len() > 15 {
		return n
	}
	return field.String()
}

func (c *Checker) open(w *fields.Wrapper) {
	if c.opened == nil {
		c.opened = newValidator(c.own)
	}
	c.opened.RegisterCustomTypeFunc(func(field reflect.Value) any {
		if field.IsZero() && !w.Nullable {
			return reflect.Zero(w.Held).Interface()
		}
		// As a pointer, a 0 or "" counts as present.
		if held, _ := w.Open(field); held.IsValid() {
			return fields.Copy(held).Addr().Interface()
		}
		return reflect.Zero(reflect.PointerTo(w.Held)).Interface()
	}, reflect.Zero(w.Type).Interface())
}

// itemOf returns the type that rules after a dive into t are for.
func itemOf(t reflect.Type) reflect.Type {
	if t = fields.Indirect(fields.Held(t)); fields.HoldsItems(t) {
		return t.Elem()
	}
	return reflect.TypeFor[any]()
}

// opens reports whether a rule is about the value inside w. One of the user's own
// may be about the wrapper itself.
func (c *Checker) opens(w *fields.Wrapper, rule fields.Rule) bool {
	own, isOwn := c.own.Get(rule.Name())
	return w != nil && !rule.AboutPresence() && rule.Name() != "validateFn" && (!isOwn || !own.Fits(w.Type))
}

// ownPanic is a panic in a rule of the user's own, which is no fault of the client.
type ownPanic struct{ value any }

func adapt(rule fields.OwnRule) validator.FuncCtx {
	return func(ctx context.Context, f validator.FieldLevel) bool {
		defer func() {
			if v := recover(); v != nil {
				panic(ownPanic{v})
			}
		}()
		value, ok := rule.Argument(f.Field())
		return ok && rule.Holds(ctx, value, f.Param())
	}
}

// ask has the validator apply rules to v, a value in the struct parent.
func ask(ctx context.Context, validate *validator.Validate, v, parent reflect.Value, rules string) (failure validator.FieldError, checkable bool) {
	defer func() { checkable = !panicked(recover()) }()
	// Given a struct by itself, the validator would check its fields and not it.
	alone := reflect.New(reflect.ArrayOf(1, v.Type()))
	fields.Assign(alone.Elem().Index(0), v)
	if !parent.CanAddr() || !parent.CanInterface() {
		parent = fields.Copy(parent)
	}
	if failures, ok := errors.AsType[validator.ValidationErrors](validate.VarWithValueCtx(ctx, alone.Interface(), parent.Addr().Interface(), rules)); ok {
		failure = failures[0]
	}
	return failure, true
}

// panicked reports whether the validator panicked, as it does when an interface
// holds a type that a rule isn't for. It lets a panic of the user's go on.
func panicked(v any) bool {
	if own, ok := v.(ownPanic); ok {
		panic(fmt.Sprintf("a validation rule panicked: %v", own.value))
	}
	return v != nil
}

func (w *walker) describe(f validator.FieldError, at *place) fields.Violation {
	rule, param := f.Tag(), w.renamed(at, f.Tag(), f.Param())
	if alternatives := strings.Split(rule, "|"); len(alternatives) > 1 {
		for i, alternative := range alternatives {
			if name, param, ok := strings.Cut(alternative, "="); ok {
				alternatives[i] = name + "=" + w.renamed(at, name, param)
			}
		}
		rule, param = strings.Join(alternatives, "|"), ""
	}
	v := fields.Broken(rule, param, f.Type())
	if own, ok := w.own.Get(rule); ok {
		v.Key, v.RuleText = "rule", own.Message
	}
	return v
}

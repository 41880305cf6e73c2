// Package rules applies validate tags with go-playground/validator. It finds bad
// tags at start-up, and no value can make it panic.
package rules

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"

	"github.com/go-playground/validator/v10"

	"github.com/shallot/shallot/internal/fields"
)

func init() {
	fields.Validator = func(v reflect.Value, name fields.Namer, own *fields.Rules) ([]fields.Violation, error) {
		c, err := Compile(v.Type(), fields.Label(v.Type(), "options"), own)
		if c == nil {
			return nil, err
		}
		return c.Check(context.Background(), v, name), nil
	}
}

// MaxViolations keeps a huge bad array from being answered at even greater length.
const MaxViolations = 100

// Checker applies the validate tags of one struct type.
type Checker struct {
	root  reflect.Type
	own   *fields.Rules
	plain []plainField
	rest  *validator.Validate // for the fields that aren't plain; nil if there are none
	all   *validator.Validate
}

type plainField struct {
	index int
	fields.Plain
}

// Compile returns nil for a type that has no rules, or bad ones.
func Compile(t reflect.Type, label string, own *fields.Rules) (*Checker, error) {
	c := &Checker{root: t, own: own}
	c.all = c.newValidator()
	p := prober{validate: c.all, own: own, hasRules: map[reflect.Type]bool{}, revisited: map[reflect.Type]bool{}}
	if found := p.probeStruct(t, label); !found || p.errs != nil {
		return nil, errors.Join(p.errs...)
	}
	skipped := map[string]string{}
	for sf := range t.Fields() {
		inner, _ := fields.Innermost(sf.Type)
		plain, ok := fields.PlainOf(sf)
		switch {
		case p.revisited[t] || p.hasRules[inner]: // a skip holds for the type at any depth
		case sf.Tag.Get("validate") == "":
			skipped[sf.Name] = "-"
		case ok:
			c.plain, skipped[sf.Name] = append(c.plain, plainField{sf.Index[0], plain}), "-"
		}
	}
	if len(skipped) < t.NumField() {
		c.rest = c.newValidator()
		c.rest.RegisterStructValidationMapRules(skipped, reflect.Zero(t).Interface())
		try(c.rest, reflect.New(t)) // to fill its cache
	}
	return c, nil
}

func (c *Checker) newValidator() *validator.Validate {
	v := validator.New(validator.WithRequiredStructEnabled())
	for _, name := range c.own.Names() {
		rule, _ := c.own.Get(name)
		_ = v.RegisterValidationCtx(name, adapt(rule)) // fields.Rules has checked the name.
	}
	if holdsAny(c.root) {
		// A number too long for a float64 is kept as text, but max=100 is about its value.
		v.RegisterCustomTypeFunc(func(field reflect.Value) any {
			if n, err := json.Number(field.String()).Float64(); err == nil && field.Len() > 15 {
				return n
			}
			return field.String()
		}, json.Number(""))
	}
	return v
}

func holdsAny(t reflect.Type) (found bool) {
	fields.Walk(t, "", func(_ reflect.Type, sf reflect.StructField, _ string) bool {
		inner, _ := fields.Innermost(sf.Type)
		found = found || inner.Kind() == reflect.Interface
		return true
	})
	return found
}

// ownPanic is a panic in a rule of the user's own, which is no fault of the client.
type ownPanic struct{ value any }

func adapt(rule fields.Rule) validator.FuncCtx {
	return func(ctx context.Context, f validator.FieldLevel) bool {
		if ctx.Value(probing{}) != nil {
			return true
		}
		defer func() {
			if v := recover(); v != nil {
				panic(ownPanic{v})
			}
		}()
		value, ok := rule.Argument(f.Field())
		return ok && rule.Holds(ctx, value, f.Param())
	}
}

// Check returns the rules that v, which must have an address, breaks.
func (c *Checker) Check(ctx context.Context, v reflect.Value, name fields.Namer) []fields.Violation {
	for i := range c.plain {
		if rule, _ := c.plain[i].Broken(v.Field(c.plain[i].index)); rule != "" {
			return namer{c, name}.run(ctx, c.all, v)
		}
	}
	if c.rest == nil {
		return nil
	}
	return namer{c, name}.run(ctx, c.rest, v)
}

func (c namer) run(ctx context.Context, validate *validator.Validate, v reflect.Value) (broken []fields.Violation) {
	defer func() {
		if panicked(recover()) {
			broken = []fields.Violation{c.culprit(ctx, validate, v)}
		}
	}()
	failures, _ := errors.AsType[validator.ValidationErrors](validate.StructCtx(ctx, v.Addr().Interface()))
	failures = slices.DeleteFunc(failures, func(f validator.FieldError) bool { // No rule applies to what wasn't sent.
		if f.Kind() != reflect.Invalid {
			return false
		}
		t := c.locate(f.StructNamespace()).field.Type
		return t != nil && fields.IsOptional(t)
	})
	for _, f := range failures[:min(len(failures), MaxViolations)] {
		broken = append(broken, c.describe(f))
	}
	return broken
}

// panicked reports whether the validator panicked, as it does when an interface
// holds a type that a rule isn't for. It lets a panic of the user's go on.
func panicked(v any) bool {
	if own, ok := v.(ownPanic); ok {
		panic(fmt.Sprintf("a validation rule panicked: %v", own.value))
	}
	return v != nil
}

// culprit validates again, to see at which field the validator panics.
func (c namer) culprit(ctx context.Context, validate *validator.Validate, v reflect.Value) (bad fields.Violation) {
	var last []byte
	defer func() {
		panicked(recover())
		at := c.locate(string(last))
		bad = fields.Unreadable("checkable", "").At(at.path, at.field.Tag)
	}()
	_ = validate.StructFilteredCtx(ctx, v.Addr().Interface(), func(namespace []byte) bool {
		last = append(last[:0], namespace...)
		return false
	})
	return bad
}

func (c namer) describe(f validator.FieldError) fields.Violation {
	at := c.locate(f.StructNamespace())
	rule, param := f.Tag(), c.renamed(at, f.Tag(), f.Param())
	if alternatives := strings.Split(rule, "|"); len(alternatives) > 1 {
		for i, alternative := range alternatives {
			if name, param, ok := strings.Cut(alternative, "="); ok {
				alternatives[i] = name + "=" + c.renamed(at, name, param)
			}
		}
		rule, param = strings.Join(alternatives, "|"), ""
	}
	v := fields.Broken(rule, param, f.Type())
	if own, ok := c.own.Get(rule); ok {
		v.Key, v.RuleText = "rule", own.Message
	}
	return v.At(at.path, at.field.Tag)
}

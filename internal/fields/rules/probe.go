package rules

import (
	"context"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"github.com/go-playground/validator/v10"

	"github.com/shallot/shallot/internal/fault"
	"github.com/shallot/shallot/internal/fields"
)

// prober finds bad validate tags at start-up. The validator panics on one only
// when a value gets as far as that rule, so each rule is tried alone.
type prober struct {
	validate *validator.Validate
	own      *fields.OwnRules
	hasRules map[reflect.Type]bool
	errs     []error
}

// probeStruct reports whether t, or a struct inside it, has rules.
func (p *prober) probeStruct(t reflect.Type, label string) bool {
	if found, seen := p.hasRules[t]; seen {
		return found
	}
	// Settled first, for a type that contains itself.
	p.hasRules[t] = slices.ContainsFunc(slices.Collect(t.Fields()), func(sf reflect.StructField) bool {
		return sf.Tag.Get("validate") != "" && sf.Tag.Get("validate") != "-"
	})
	for sf := range t.Fields() {
		if !sf.IsExported() && !sf.Anonymous {
			continue
		}
		if sf.Tag.Get("validate") != "-" && p.probeField(t, sf, label+"."+sf.Name) {
			p.hasRules[t] = true
		}
	}
	if p.errs == nil && p.hasRules[t] {
		if failure := try(p.validate, reflect.New(t)); failure != nil {
			p.errs = append(p.errs, fmt.Errorf("%s: bad validate tag: %v", label, failure))
		}
	}
	return p.hasRules[t]
}

// probeField reports whether the field holds structs that have rules.
func (p *prober) probeField(parent reflect.Type, sf reflect.StructField, label string) bool {
	inner, depth := fields.Innermost(sf.Type)
	before := len(p.errs)
	nested := inner.Kind() == reflect.Struct && p.probeStruct(inner, label)
	if len(p.errs) > before {
		return nested
	}
	dives, err := p.probeRules(parent, sf)
	if err != nil {
		p.errs = append(p.errs, fmt.Errorf("%s: %w", label, err))
	} else if nested && dives < depth {
		p.errs = append(p.errs, fmt.Errorf(`%s: the rules of %s apply only after "dive": add it to the validate tag, or write validate:"-"`, label, inner))
	}
	return nested
}

func (p *prober) probeRules(parent reflect.Type, sf reflect.StructField) (dives int, err error) {
	t, container, previous := fields.Held(sf.Type), sf.Type, ""
	for rule := range strings.SplitSeq(sf.Tag.Get("validate"), ",") {
		switch {
		case rule == "dive" && fields.HoldsItems(fields.Indirect(t)):
			container, dives = fields.Indirect(t), dives+1
			t = fields.Held(container.Elem())
		case rule == "dive" && t.Kind() != reflect.Interface:
			return 0, fmt.Errorf(`"dive" needs a slice or a map, not a %s`, t)
		case rule == "keys" && container.Kind() == reflect.Map:
			t = container.Key()
		case rule == "endkeys" && container.Kind() == reflect.Map:
			t = fields.Held(container.Elem())
		case rule != "" && t.Kind() != reflect.Interface:
			for alternative := range strings.SplitSeq(rule, "|") {
				if err := p.probeRule(parent, t, alternative); err != nil {
					if errors.Is(err, errNoRule) && strings.HasPrefix(previous, "oneof=") {
						err = fmt.Errorf("%w; the choices of oneof take spaces between them", err)
					}
					return 0, fmt.Errorf("bad validate rule %q: %w", alternative, err)
				}
			}
		}
		previous = rule
	}
	return dives, nil
}

var errNoRule = errors.New("there is no such rule")

// probeRule applies one rule to a value of type t, beside the fields of parent.
func (p *prober) probeRule(parent, t reflect.Type, rule string) error {
	name, _, _ := strings.Cut(rule, "=")
	if own, ok := p.own.Get(name); ok {
		if !own.Fits(t) {
			return fmt.Errorf("it takes a %s, not a %s", own.Type, t)
		}
		return nil
	}
	probe := []reflect.StructField{{Name: "ShallotProbe", Type: fields.Indirect(t), Tag: reflect.StructTag("validate:" + strconv.Quote(rule))}}
	var names []string
	for _, sf := range reflect.VisibleFields(parent) {
		if sf.IsExported() {
			probe, names = append(probe, reflect.StructField{Name: sf.Name, Type: sf.Type, Tag: `validate:"-"`}), append(names, sf.Name)
		}
	}
	if failure := try(p.validate, reflect.New(reflect.StructOf(probe))); failure != nil {
		if strings.HasPrefix(fmt.Sprint(failure), "Undefined validation") {
			// The validator doesn't list its rules, so only a near one of the user's is offered.
			if near := fault.Nearest(name, p.own.Names()); near != "" {
				return fmt.Errorf("%w (did you mean %q?)", errNoRule, near)
			}
			return errNoRule
		}
		return fmt.Errorf("%v", failure)
	}
	for _, other := range fieldsNamedBy(rule) {
		if first := strings.FieldsFunc(other+".?", func(r rune) bool { return r == '.' || r == '[' })[0]; !slices.Contains(names, first) {
			return fmt.Errorf("there is no field %s%s", first, fault.Suggest(first, names))
		}
	}
	return nil
}

// probing marks a context in which no rule of the user's own is called.
type probing struct{}

// try returns what validating v panics with, if anything.
func try(validate *validator.Validate, v reflect.Value) (failure any) {
	defer func() { failure = recover() }()
	_ = validate.StructCtx(context.WithValue(context.Background(), probing{}, true), v.Interface()) // An empty value is free to break the rules.
	return nil
}

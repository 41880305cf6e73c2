package rules

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"github.com/shallot/shallot/internal/fault"
	"github.com/shallot/shallot/internal/fields"
)

// prober finds bad validate tags at start-up. The validator panics on one only
// when a value gets as far as that rule, so each rule is tried alone.
type prober struct {
	*Checker
	hasRules map[reflect.Type]bool
	errs     []error
}

// probeStruct reports whether t, or a struct inside it, has rules.
func (p *prober) probeStruct(t reflect.Type, label string) bool {
	if found, seen := p.hasRules[t]; seen {
		return found
	}
	// Settled first, for a type that contains itself.
	p.hasRules[t] = slices.ContainsFunc(fields.Of(t), func(f *fields.Field) bool { return f.Rules.Text != "" && !f.Rules.Skip })
	for _, f := range fields.Of(t) {
		if (f.IsExported() || f.Anonymous) && !f.Rules.Skip && p.probeField(f, label+"."+f.Name) {
			p.hasRules[t] = true
		}
	}
	if p.errs == nil && p.hasRules[t] {
		// With every field passed over, this only reads the tags.
		parse := func() { _ = p.validate.StructFiltered(reflect.New(t).Interface(), func([]byte) bool { return true }) }
		if failure := try(parse); failure != nil {
			p.errs = append(p.errs, fmt.Errorf("%s: bad validate tag: %v", label, failure))
		}
	}
	return p.hasRules[t]
}

// probeField reports whether the field holds structs that have rules.
func (p *prober) probeField(f *fields.Field, label string) bool {
	inner, depth := fields.Innermost(f.Type)
	before := len(p.errs)
	nested := inner.Kind() == reflect.Struct && p.probeStruct(inner, label)
	if len(p.errs) > before {
		return nested
	}
	for r := f.Rules.Items; r != nil; r = r.Items {
		depth--
	}
	if err := p.probeRules(f.Parent, f.Type, f.Rules); err != nil {
		p.errs = append(p.errs, fmt.Errorf("%s: %w", label, err))
	} else if nested && depth > 0 {
		p.errs = append(p.errs, fmt.Errorf(`%s: the rules of %s apply only after "dive": add it to the validate tag, or write validate:"-"`, label, inner))
	}
	return nested
}

func (p *prober) probeRules(parent, t reflect.Type, r *fields.Rules) error {
	if t = fields.Held(t); r == nil || t.Kind() == reflect.Interface {
		return nil
	}
	for i, rule := range r.Own {
		about := t
		if w := r.WrapperOf(t); p.opens(w, rule) {
			about = w.Held
		}
		for _, alternative := range rule.Alternatives() {
			if err := p.probeRule(parent, about, alternative); err != nil {
				if errors.Is(err, errNoRule) && i > 0 && r.Own[i-1].Name() == "oneof" {
					err = fmt.Errorf("%w; the choices of oneof take spaces between them", err)
				}
				return fmt.Errorf("bad validate rule %q: %w", alternative, err)
			}
		}
	}
	switch container := fields.Indirect(t); {
	case r.Items == nil:
		return nil
	case !fields.HoldsItems(container):
		return fmt.Errorf(`"dive" needs a slice or a map, not a %s`, t)
	case r.Keys != nil && container.Kind() != reflect.Map:
		return fmt.Errorf(`"keys" needs a map, not a %s`, t)
	case r.Keys != nil:
		return cmp.Or(p.probeRules(parent, container.Key(), r.Keys), p.probeRules(parent, container.Elem(), r.Items))
	default:
		return p.probeRules(parent, container.Elem(), r.Items)
	}
}

var errNoRule = errors.New("there is no such rule")

// probeRule applies one rule to a value of type t, beside the fields of parent.
func (p *prober) probeRule(parent, t reflect.Type, rule fields.Rule) error {
	name := rule.Name()
	if own, ok := p.own.Get(name); ok {
		if !own.Fits(t) {
			return fmt.Errorf("it takes a %s, not a %s", own.Type, t)
		}
		return nil
	}
	probe := []reflect.StructField{{Name: "ShallotProbe", Type: fields.Indirect(t), Tag: reflect.StructTag("validate:" + strconv.Quote(string(rule)))}}
	var names []string
	for _, m := range fields.Visible(parent) {
		if m.IsExported() {
			probe, names = append(probe, reflect.StructField{Name: m.Name, Type: m.Type, Tag: `validate:"-"`}), append(names, m.Name)
		}
	}
	// An empty value is free to break the rule.
	if failure := try(func() { _ = p.validate.Struct(reflect.New(reflect.StructOf(probe)).Interface()) }); failure != nil {
		if strings.HasPrefix(fmt.Sprint(failure), "Undefined validation") {
			// The validator doesn't list its rules, so only a near one of Shallot's or the user's is offered.
			if near := fault.Nearest(name, slices.AppendSeq(p.own.Names(), maps.Keys(fileRules))); near != "" {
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

// try returns what fn panics with, if anything.
func try(fn func()) (failure any) {
	defer func() { failure = recover() }()
	fn()
	return nil
}

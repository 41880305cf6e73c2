package action

import (
	"fmt"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"github.com/go-playground/validator/v10"

	"github.com/shallot/shallot/internal/fault"
)

// prober finds bad validate tags at start-up. The validator panics on one only
// when a value gets as far as that rule, so each rule is tried alone.
type prober struct {
	validate  *validator.Validate
	hasRules  map[reflect.Type]bool
	revisited map[reflect.Type]bool
	errs      []error
}

// probeStruct reports whether t, or a struct inside it, has rules.
func (p *prober) probeStruct(t reflect.Type, label string) bool {
	if found, seen := p.hasRules[t]; seen {
		p.revisited[t] = true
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
		if err := checkTagKeys(label+"."+sf.Name, sf.Tag); err != nil {
			p.errs = append(p.errs, err)
		} else if sf.Tag.Get("validate") != "-" && p.probeField(t, sf, label+"."+sf.Name) {
			p.hasRules[t] = true
		}
	}
	if p.errs == nil && p.hasRules[t] {
		// This also fills the validator's cache before the first request.
		if failure := p.try(reflect.New(t)); failure != nil {
			p.errs = append(p.errs, fmt.Errorf("%s: bad validate tag: %v", label, failure))
		}
	}
	return p.hasRules[t]
}

// probeField reports whether the field holds structs that have rules.
func (p *prober) probeField(parent reflect.Type, sf reflect.StructField, label string) bool {
	inner, depth := indirect(sf.Type), 0
	for ; holdsElements(inner) && depth < 32; depth++ {
		inner = indirect(inner.Elem())
	}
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
	t, container := sf.Type, sf.Type
	for rule := range strings.SplitSeq(sf.Tag.Get("validate"), ",") {
		switch {
		case rule == "dive" && holdsElements(indirect(t)):
			container, dives = indirect(t), dives+1
			t = container.Elem()
		case rule == "dive" && t.Kind() != reflect.Interface:
			return 0, fmt.Errorf(`"dive" needs a slice or a map, not a %s`, t)
		case rule == "keys" && container.Kind() == reflect.Map:
			t = container.Key()
		case rule == "endkeys" && container.Kind() == reflect.Map:
			t = container.Elem()
		case rule != "" && t.Kind() != reflect.Interface:
			for alternative := range strings.SplitSeq(rule, "|") {
				if err := p.probeRule(parent, t, alternative); err != nil {
					return 0, fmt.Errorf("bad validate rule %q: %w", alternative, err)
				}
			}
		}
	}
	return dives, nil
}

// probeRule applies one rule to a value of type t, beside the fields of parent.
func (p *prober) probeRule(parent, t reflect.Type, rule string) error {
	fields := []reflect.StructField{{Name: "ShallotProbe", Type: indirect(t), Tag: reflect.StructTag("validate:" + strconv.Quote(rule))}}
	var names []string
	for _, sf := range reflect.VisibleFields(parent) {
		if sf.IsExported() {
			fields, names = append(fields, reflect.StructField{Name: sf.Name, Type: sf.Type, Tag: `validate:"-"`}), append(names, sf.Name)
		}
	}
	if failure := p.try(reflect.New(reflect.StructOf(fields))); failure != nil {
		if strings.HasPrefix(fmt.Sprint(failure), "Undefined validation") {
			failure = "there is no such rule"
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

// try returns what validating v panics with, if anything.
func (p *prober) try(v reflect.Value) (failure any) {
	defer func() { failure = recover() }()
	_ = p.validate.Struct(v.Interface()) // An empty value is free to break the rules.
	return nil
}

// fieldsNamedBy returns the sibling fields that a rule refers to. Of a condition
// on values it returns only the first, since values may be quoted.
func fieldsNamedBy(rule string) []string {
	name, param, _ := strings.Cut(rule, "=")
	words := strings.Fields(param)
	switch {
	case strings.HasSuffix(name, "_if") || strings.HasSuffix(name, "_unless"):
		return words[:min(len(words), 1)]
	case strings.HasSuffix(name, "field") && !strings.HasSuffix(name, "csfield"), strings.Contains(name, "_with"):
		return words
	}
	return nil
}

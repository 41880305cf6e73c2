package action

import (
	"errors"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/shallot/shallot/internal/fault"
	"github.com/shallot/shallot/internal/fields"
	"github.com/shallot/shallot/internal/pattern"
	"github.com/shallot/shallot/internal/signature"
)

func (b *binder) warnf(label, format string, args ...any) {
	b.warnings = append(b.warnings, label+": "+fmt.Sprintf(format, args...))
}

// lint goes through every tag in the input, for those that are wrong or have no effect.
func (b *binder) lint() {
	// Under validate:"-", and in a field that no request fills, types may be anyone's.
	exempt, unfilled := map[string]bool{}, map[string]bool{}
	fields.Walk(b.typ, b.label(), func(_ reflect.Type, sf reflect.StructField, label string) bool {
		if signature.AdapterOf(sf.Type) != nil {
			return false
		}
		rules, outer := sf.Tag.Get("validate"), label[:strings.LastIndexByte(label, '.')]
		exempt[label], unfilled[label] = exempt[outer] || rules == "-", unfilled[outer] || isUnfilled(sf)
		b.hasRules = b.hasRules || rules != ""
		if err := checkTagKeys(label, sf.Tag); err != nil && !exempt[outer] {
			b.errs = append(b.errs, err)
			return true
		}
		if unfilled[outer] {
			return true
		}
		top, _ := b.typ.FieldByName(sf.Name)
		own := top.Tag == sf.Tag && top.Type == sf.Type
		if _, err := fields.DefaultOf(sf); errors.Is(err, fields.ErrNoDefault) && !own {
			b.warnf(label, "%v: put default tags on its fields, or remove this one", err)
		} else if err != nil {
			b.failf(label, "%v", err)
		}
		for _, warning := range slices.Concat(lintForeign(sf), lintValue(sf), lintDefault(sf), lintPlace(sf, own)) {
			b.warnf(label, "%s", warning)
		}
		return true
	})
	b.lintUnexported(b.typ, b.label())
	fields.Walk(b.typ, b.label(), func(_ reflect.Type, sf reflect.StructField, label string) bool {
		inner, _ := fields.Innermost(sf.Type)
		if inner.Kind() != reflect.Struct || decodesItself(inner) || fields.ReadsText(inner) || isUnfilled(sf) {
			return false
		}
		b.lintUnexported(inner, label)
		return true
	})
}

func (b *binder) lintUnexported(t reflect.Type, label string) {
	for sf := range t.Fields() {
		for _, key := range []string{"default", "validate", "json", "form", "query", "message", "layout"} {
			if value := sf.Tag.Get(key); !sf.IsExported() && !sf.Anonymous && value != "" && value != "-" {
				b.warnf(label+"."+sf.Name, "its %s tag has no effect, as the field is unexported", key)
				break
			}
		}
	}
}

// checkTagKeys refuses a misspelt tag or another framework's, which would leave
// a field unchecked, or open to the body.
func checkTagKeys(label string, tag reflect.StructTag) error {
	known := []string{"path", "query", "header", "cookie", "form", "json", "default", "validate"}
	// The empty ones only look like slips.
	foreign := map[string]string{"uri": "path", "param": "path", "binding": "validate", "v": "validate", "gorm": "", "bson": "", "format": ""}
	keys, ok := tagKeys(tag)
	if !ok {
		return fmt.Errorf(`%s: malformed tag %#q: write key:"value"`, label, tag)
	}
	for _, key := range keys {
		meant, ok := foreign[key]
		if !ok && !slices.Contains(known, key) {
			meant = fault.Nearest(key, known)
		}
		if meant != "" && !slices.Contains(keys, meant) {
			return fmt.Errorf("%s: unknown tag %q (did you mean %q?)", label, key, meant)
		}
	}
	return nil
}

// tagKeys lists a tag's keys. reflect passes over a malformed tag in silence.
func tagKeys(tag reflect.StructTag) (keys []string, ok bool) {
	for rest := strings.TrimSpace(string(tag)); rest != ""; {
		key, after, _ := strings.Cut(rest, ":")
		value, err := strconv.QuotedPrefix(after)
		if err != nil || value[0] != '"' || key == "" || strings.ContainsAny(key, " \t\",") {
			return nil, false
		}
		keys, rest = append(keys, key), strings.TrimLeft(after[len(value):], " ")
	}
	return keys, true
}

// lintValue finds tags that don't suit the field's type or its other tags.
func lintValue(sf reflect.StructField) (warnings []string) {
	warnf := func(format string, args ...any) { warnings = append(warnings, fmt.Sprintf(format, args...)) }
	inner, _ := fields.Innermost(sf.Type)
	if _, err := fields.Layout(sf.Tag); err != nil {
		warnf("%v", err)
	} else if sf.Tag.Get("layout") != "" && inner != reflect.TypeFor[time.Time]() {
		warnf("its layout has no effect, as it is no time.Time")
	}
	if zone := sf.Tag.Get("time_location"); zone != "" && zone != "UTC" {
		warnf("the tag time_location has no effect here: a time with no offset is in UTC")
	}
	if format := sf.Tag.Get("collection_format"); format != "" && format != "multi" && !strings.Contains(string(sf.Tag), `,comma"`) {
		warnf(`the tag collection_format has no effect here: for commas, write query:"%s,comma"`, clientName(sf))
	}
	if body, ok := sf.Tag.Lookup("body"); ok && body != "json" && sourcesOf(sf.Tag) == nil {
		warnf(`the tag body:%q has no effect: for the whole body, write body:"json"`, body)
	}
	for _, option := range optionsIn(sf.Tag, signature.JSON) {
		if option == "string" && !isScalar(fields.Indirect(sf.Type)) {
			warnf("the json option string has no effect on a %s", sf.Type)
		} else if !slices.Contains([]string{"", "omitempty", "omitzero", "string"}, option) && (option != "inline" || !sf.Anonymous) {
			warnf("the json option %q has no effect: rules go under validate, and a default under default", option)
		}
	}
	for _, s := range []signature.Source{signature.Header, signature.Cookie} {
		if name := nameIn(sf.Tag, s); name != "" && !pattern.IsToken(name) {
			warnf("no %s can have the name %q", s, name)
		}
	}
	rules := strings.FieldsFunc(sf.Tag.Get("validate"), func(r rune) bool { return r == ',' || r == '|' })
	for i, rule := range rules {
		if rules[i], _, _ = strings.Cut(rule, "="); rule == "required" && i > 0 && rules[i-1] == "omitempty" && sf.Type.Kind() != reflect.Pointer {
			warnf("the rule required has no effect after omitempty: remove one of them")
		}
	}
	for _, rule := range slices.Sorted(maps.Keys(fields.Messages(sf.Tag))) {
		if rule == "" && len(rules) == 0 && sf.Type.Kind() == reflect.String {
			warnf("its message has no effect, as it has no rules: add a validate tag")
		} else if rule != "" && rule != "type" && !slices.Contains(rules, rule) {
			warnf("its message for %q has no effect, as it has no such rule%s", rule, fault.Suggest(rule, rules))
		}
	}
	return warnings
}

// lintDefault finds a default that breaks the field's own rules, if they are plain.
func lintDefault(sf reflect.StructField) []string {
	set, _ := fields.DefaultOf(sf)
	plain, ok := fields.PlainOf(sf.Type, sf.Tag.Get("validate"))
	if set == nil || !ok {
		return nil
	}
	v := reflect.New(sf.Type).Elem()
	set(v)
	if rule, _ := plain.Broken(v); rule != "" {
		return []string{fmt.Sprintf("its default %q breaks its rule %s, so a request that leaves it out is refused: change one of them", sf.Tag.Get("default"), rule)}
	}
	return nil
}

// lintPlace finds sources that the field's place keeps it from. own is set for a field of the input itself.
func lintPlace(sf reflect.StructField, own bool) (warnings []string) {
	sources, inner := sourcesOf(sf.Tag), fields.Indirect(sf.Type)
	hidden := isUnfilled(sf)
	if _, hasDefault := sf.Tag.Lookup("default"); hidden && !hasDefault && slices.Contains(strings.Split(sf.Tag.Get("validate"), ","), "required") {
		warnings = append(warnings, "it is required, but no part of a request fills it: give it a source")
	}
	if !own || isPromoting(sf) || slices.ContainsFunc(sources, func(s signature.Source) bool { return s == signature.Query || s == signature.Form }) {
		return warnings
	}
	fields.Walk(inner, sf.Name, func(_ reflect.Type, nested reflect.StructField, label string) bool {
		tagged := sourcesOf(nested.Tag)
		// A type that is used in several ways may have more tags than a tagged field needs.
		if len(tagged) == 0 || tagged[0] == signature.JSON || signature.AdapterOf(nested.Type) != nil || (sources != nil || hidden) && slices.Contains(tagged, signature.JSON) {
			return true
		}
		advice := "embed " + fields.Label(inner, "the struct")
		if tagged[0] == signature.Query || tagged[0] == signature.Form {
			advice += fmt.Sprintf(", or tag %s %s:%q to take %[3]s[%s]", sf.Name, tagged[0], strings.ToLower(sf.Name), nameIn(nested.Tag, tagged[0]))
		}
		warnings = append(warnings, fmt.Sprintf("the %s tag of %s has no effect inside this field: %s", tagged[0], label, advice))
		return false
	})
	return warnings
}
